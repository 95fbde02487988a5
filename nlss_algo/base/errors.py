"""The two ways in which work ends early."""


class NlssError(Exception):
    """Something that the user can mend. The message says what happened, where, and what to do."""


class Cancelled(Exception):
    """The user cancelled the work."""
