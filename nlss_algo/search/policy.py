"""The thresholds of the search, each with its reason. Work is in the unit of `workflow.effort`."""

from nlss_algo.workflow.settings import Effort

# Scoring
EXACT = 1e-7  # of the output's spread; a smaller error is rounding
WINDOW = 25  # first samples of a recording: they set its initial state, so they are fitted and never scored
BLOCKS = 12  # the fewest that a record is cut into; longer ones would take whole transients out of the fit
BLOCK_MEMORIES = 5  # a block is this many times as long as an error lasts, so its neighbours say little of it
FOLDS = 4  # for models that must be fitted anew for each
SHORT = 8000  # usable samples; on fewer, one held-out piece is too weak a guide, so all are held out in turn
SMOOTHING = 9  # frequencies; a fit leaves a hole in its error's spectrum just where it is uncertain
WHITE = 1.8  # samples that an error lasts, at most, if it is noise that no model can follow
SLOW_INPUT = 5.0  # samples that an input lasts, at least, for its traces not to look like noise
DRIFT = 2.0  # the output's level differs between experiments by this many spreads over the independent errors
MOST_DRIFT = 0.03  # of the output's spread

PROBE = 2000
DOUBT = 0.65
LINEAR_RISK = 1.03
COMMITTEE_RISK = 0.8

# Selecting
LUCK = 0.4  # standard errors of margin for each factor e of candidates, since the best of many is lucky
NEGLIGIBLE = 0.005  # a smaller share of the error is not worth a larger model
CLEAR = 0.3  # a share of the error, for each standard error of margin, that counts whatever the chance
OPTIMISM = 0.5  # share of the error for each number that a walk chose, over the independent errors
PICKED = 1.0
RIVALS = 3
DRAWS = 24  # give a standard deviation to a seventh

# Risks, as factors on the error. They are no bans, since real rigs can latch, or need a polynomial.
UNBOUNDED_RISK = 1.25
UNSETTLED_RISK = 1.2

# The budget
WORK = 9.5  # of a standard search on 1000 values; it grows with their square root
MOST_WORK = 180.0
EFFORTS = {  # the multiple of that, the least work, and the multiple of PLAIN_WORK
    Effort.QUICK: (0.08, 2.0, 0.5),
    Effort.STANDARD: (1.0, 6, 1.0),
    Effort.THOROUGH: (4.0, 55.0, 4.0),
}
BRIEF = 3000  # usable samples, up to which a standard search gets the least work: its user is waiting

# Plain models
PLAIN_WORK = 2.8  # for one output; more of them share twice that
PLAIN_SAMPLES = (
    700,
    6000,
    30_000,
)  # a coarse record keeps the first; a walk fits the second, its end the third
PLAIN_RECORDINGS = 24  # each adds its own start to the numbers
PLAIN_PATHS = 16  # inputs times outputs; with more, the states of a model run out
PLAIN_ORDER = 6  # of one path; a rig that needs more is no plain one
SEEDS, STARTS = 12, 3  # of a structure: those that are looked at, and those that are descended from
FIRST_STEPS, MORE_STEPS = 6, 25
PROMISING = 1.05  # of its parent's squared error: a structure that is within it gets the further steps
AFRESH = 0.5  # of the squared error; once it has fallen so far, a change that was futile may show
PROMISE_A_NUMBER = 0.08  # share of the error; so small structures get their turn before baroque ones
TURN = 0.05  # likewise for each turn that a kind of structure has had
REACH = 0.7  # log of the error: a structure further behind the most promising one is left alone
CORES = 3  # the best first structures, on which the usual changes are all tried
# A structure's size is its count of numbers, plus these for parts that rigs have less often than they fit.
SURCHARGE = {"zeros": 1.0, "resonances": 0.6, "integrators": 0.9, "unstable": 1.0}
SECOND_INTEGRATOR = 4.0
LEAK = 3.0  # a lag slower than the record fits as an integrator does, and drifts on the next record
FINALISTS = 5  # for each output, scored as finished models
RESTARTS = 3  # pieces of a recording that a finalist must follow from their first samples, as in use

# Prediction, for rigs under feedback
FOLLOWED = 0.1  # of the output's spread: a free run with a smaller error leaves nothing to ask
LOST = 0.3  # and one with a larger error is of little use
FEEDBACK_SHARE = 0.05
FEEDBACK = 25.0  # χ² by which the input answers the output's surprises; chance gives about 5
GROWTHS = 10.0  # times that an unstable rig would have grown by e within the record, had nothing held it

# Networks
NEAR_BEST, USABLE, EXTRA_ORDERS = 1.1, 1.3, 4  # linear errors of the lowest order tried, of any, and how many
SHAPES = ((4, 1), (3, 3), (6, 0), (2, 1))  # tanh units of f_NL and g_NL
EXPLORING, GROWING = 0.12, 0.65  # shares of the budget that are spent when these end
HEATS, FIRST_HEAT_STEPS, MOST_ENTRANTS = 3, 30, 40
HORIZONS = (5, 200)
LEAST_SURPRISE = 0.03
XX = 0  # of the linear error: a plain model that is this good is a start for networks too
WIDTH = 2  # children a round, one a core
ROUND_SHARE = 1 / 25  # of the budget, for one child
ITERATION_SHARE = 1 / 350  # of the budget: the excerpt stops growing where one iteration costs this
GROWTH_MARGIN = 2.0
PROGRESS = 0.98  # of the error; with less gain a round, more data are tried before more units
FAILURES = {Effort.QUICK: 2, Effort.STANDARD: 3, Effort.THOROUGH: 6}  # rounds in a row that end the growth
RICH = 100
RELIABLE = 30
STRONG_GAIN = 0.3
PARENT_ORDER = 8
POLYNOMIAL_VARIABLES, POLYNOMIAL_SAMPLES = 4, 60_000  # with more, a full cubic does not earn its time

# The committee
STRENGTHS = (0.3, 3.0, 30.0, 300.0)  # of the pull toward the start
MEMBER_SHAPES = ((3, 2), (6, 3), (4, 2), (5, 3), (2, 1))
MEMBER_ORDERS, MEMBER_ORDER = 3, 12  # how many are tried, and the highest
MEMBER_STEPS, LINEAR_STEPS = 45, 8
NEAR = 1.2  # errors of groups within this factor cannot be told apart on a short record
TRIMMED = 0.2  # of the members at each end, a sample, so that a few that go astray have no say
MERGING = 0.35  # of the work, for making one model of them
LESSONS = (4000, 1500)  # made-up samples to fit that model to, and to choose it by

# The final fit
GUIDE = 1.3  # times the winner's error, within which a plain cubic is the better guess beyond the data
HINT_SAMPLES, HINT_AMPLITUDE = 12_000, 1.5
HINT_WEIGHT = 0.15  # small enough to lose against measurements wherever there are any
HINT_COST = 1.01  # the most that hints may raise the measured error
FORCES = (1.0, 3.0)  # no data are left to validate the final fit, so it gets harder kicks too
