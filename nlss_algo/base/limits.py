"""The stated limits. Input beyond them is refused before any work starts."""

from nlss_algo.base.errors import NlssError

MIN_SAMPLES = 40  # estimation samples; fewer cannot carry even a first-order model
MIN_RECORDING = 12  # samples in any one recording or validation range
MAX_SAMPLES = 5_000_000  # in all recordings together
MAX_RECORDINGS = 200
MAX_CHANNELS = 16  # inputs, and outputs
MAX_ORDER = 48
MAX_UNITS = 400  # basis functions of one nonlinear term
MAX_PARAMETERS = 4000  # every iteration factors a square matrix of this size
TRADE_OFFS = (1e-8, 1e8)  # the least and the largest λ
MAX_STARTS = 200
MAX_DELAY = 1000  # samples
MAX_EQUATION_CHARACTERS = 20_000
MAX_CONSTANTS = 40  # that typed equations leave to be fitted
MAX_COUPLED_STATES = 16  # of equations; the work of writing their step grows with the cube of this
MAX_OPERATIONS = 200_000  # of one step of equations
# States are scaled to about 1 on the estimation data, so one this large has left them for good.
DIVERGED = 1e9
INIT_WINDOW = 50  # samples that set the initial state and are not scored; the public benchmarks' rule


def refuse_above(count: int, limit: int, what: str, remedy: str) -> None:
    """Raise a clear error if `count` is beyond `limit`."""
    if count > limit:
        raise NlssError(f"The limit is {limit:,} {what}, and this would be {count:,}. {remedy}")
