"""Every name that a project file holds. The names here are the format, and those in the code may change.

- A new field: put it in `added`, with the value that it has in a file that lacks it.
- A new class or member of an enum: list it.
- A renamed field or member: keep its stored name, and put the new one in `renamed`.
- A removed field: move its stored name to `dropped`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from nlss_algo.control import kept, pid, wishes
from nlss_algo.data import plan, recording, table
from nlss_algo.model import model, physics, system, trust
from nlss_algo.model.equations import scheme
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.workflow import results, settings, work


@dataclass(frozen=True)
class Stored:
    """How a dataclass or an enum is stored: under `name`, with the fields or members that `parts` names."""

    name: str
    kind: type
    parts: str
    added: Mapping[str, object] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    dropped: str = ""

    @cached_property
    def attributes(self) -> dict[str, str]:
        """For each stored name, the one in the code."""
        return {key: self.renamed.get(key, key) for key in (*self.parts.split(), *self.added)}


SCHEMA = (
    # The files as they were read
    Stored("DataFile", table.DataFile, "path tables notes options excerpt", added={"marks": None}),
    Stored("Table", table.Table, "name channels sample_rate time start_time breaks period"),
    Stored("Channel", table.Channel, "name unit values column side", added={"formula": ""}),
    Stored(
        "ReadOptions",
        table.ReadOptions,
        "separator decimal header_row encoding time_column time_unit date_order newest_first",
        added={"first_line": None, "last_line": None},
    ),
    # What the user made of them
    Stored(
        "DataPlan",
        plan.DataPlan,
        "files measurements labels sample_rate steps period transient_periods notes",
        added={"keep_bad_samples": True, "as_logged": tuple(plan.Quirk)},  # as the results in such a file did
    ),
    Stored("Measurement", plan.Measurement, "inputs outputs purpose spans", added={"input_step": None}),
    Stored("InputStep", plan.InputStep, "source before after time"),
    Stored("Source", plan.Source, "file table channel"),
    Stored("Purpose", plan.Purpose, "ESTIMATION VALIDATION TEST"),
    Stored("Quirk", plan.Quirk, "CHANGES REPEATS FREEZES WRAPS"),
    Stored("Span", plan.Span, "purpose start stop"),
    Stored("Label", plan.Label, "source signal"),
    Stored("Crop", plan.Crop, "measurement start stop"),
    Stored("Resample", plan.Resample, "sample_rate"),
    Stored("FillGaps", plan.FillGaps, "longest"),
    Stored("SplitAtGaps", plan.SplitAtGaps, ""),
    Stored("Decimate", plan.Decimate, "factor"),
    Stored("RemoveDrift", plan.RemoveDrift, "degree"),
    # The data, ready to fit
    Stored("Signal", recording.Signal, "name unit", added={"turn": 0.0, "formula": ""}),
    Stored(
        "Dataset",
        recording.Dataset,
        "estimation validation inputs outputs sample_rate test noise_rms validation_chosen_by_user notes",
    ),
    Stored(
        "Recording", recording.Recording, "u y periodic deviations", added={"left_out": None, "origin": None}
    ),
    # Models
    Stored("System", system.System, "A B C D a c f g"),
    Stored("Term", system.Term, "family form inner weights tunable", added={"smooth": 0}),
    Stored("Form", system.Form, "TANH HAT CUBIC GAUSSIAN MONOMIAL CLIP"),
    Stored("Score", model.Score, "rmse relative start"),
    Stored(
        "Fit",
        model.Fit,
        "model estimation validation test refitted",
        added={"held_out": None, "corrections": ()},
    ),
    Stored(
        "Model",
        model.Model,
        "system input_offset delays sample_rate inputs outputs rest_state state_mean state_covariance "
        "residual_rms input_min input_max linear errors settings notes",
        added={
            "blocks": (),
            "draws": (),
            "rivals": (),
            "observer": None,
            "horizon": 0,
            "judgement": None,
            "physics": None,
            "offset_spread": None,
        },
        renamed={"system": "dynamics"},
    ),
    Stored(
        "EquationSystem",
        EquationSystem,
        "text input_names output_names values scheme input_offset state_scale f g",
    ),
    Stored("Scheme", scheme.Scheme, "sample_time hold method substeps bandwidth"),
    Stored("Hold", scheme.Hold, "HELD STRAIGHT SMOOTH"),
    Stored("Method", scheme.Method, "EXPLICIT STIFF SINGLE_LAYER"),
    Stored("Physics", physics.Physics, "text constants notes"),
    Stored("Constant", physics.Constant, "name value interval determined unit meaning"),
    Stored("CorrectionCurve", physics.CorrectionCurve, "name along positions values knots curve share"),
    Stored(
        "Trust",
        trust.Trust,
        "answer expected_rmse measured_rmse input_min input_max cause reason next_step run_length",
        added={"noise_rms": None, "region": None},
    ),
    Stored("Region", trust.Region, "output_min output_max state_reach on_off"),
    Stored("Answer", trust.Answer, "YES CAUTION NO"),
    Stored(
        "Cause",
        trust.Cause,
        "NONE ONE_STEP FEW_KINDS NOT_SETTLED SLOW_SAMPLING UNRECORDED_INPUT RIG_CHANGED FEEDBACK "
        "SENSOR_LIMIT TOO_SHORT NOISE MISFIT TEST_WORSE DIVERGES",
    ),
    Stored("StageErrors", model.StageErrors, "stage estimation validation test"),
    Stored("Stage", model.Stage, "LINEAR INITIALIZED OPTIMIZED"),
    Stored("Block", model.Block, "kind output input order limits curve"),
    Stored(
        "BlockKind",
        model.BlockKind,
        "LINEAR DEAD_ZONE SATURATION CURVE RATE_LIMIT BACKLASH DRY_FRICTION END_STOPS "
        "OVERFLOW FEEDBACK_CURVE",
    ),
    # The work
    Stored(
        "Settings",
        settings.Settings,
        "seed effort order delay estimator trade_off family_f family_g units_f units_g initialization "
        "starts regularization iterations",
        added={"feedthrough": True},
    ),
    Stored("Effort", settings.Effort, "QUICK STANDARD THOROUGH"),
    Stored("StateEstimator", settings.StateEstimator, "LEAST_SQUARES KALMAN"),
    Stored("Initialization", settings.Initialization, "PROPOSED LINEAR_RANDOM LINEAR_MLP"),
    Stored("LinearResult", results.LinearResult, "trials recommended_order fit response poles"),
    Stored("OrderTrial", results.OrderTrial, "order estimation validation"),
    Stored("Response", results.Response, "frequencies measured modelled noise distortion coherence"),
    Stored("TradeOffResult", results.TradeOffResult, "balances trials recommended chosen"),
    Stored("Balance", results.Balance, "trade_off output_misfit state_misfit"),
    Stored("Trial", results.Trial, "trade_off family_f family_g units_f units_g parameters start validation"),
    Stored("TermsResult", results.TermsResult, "trials fit static_f static_g runners_up"),
    Stored("StaticFit", results.StaticFit, "explained target fitted"),
    Stored("Comparison", results.Comparison, "fits"),
    Stored(
        "OptimizationResult",
        results.OptimizationResult,
        "history winner fit reason stability automatic",
        added={"candidates": ()},
    ),
    Stored(
        "Iteration",
        results.Iteration,
        "candidate number seconds estimation validation",
        added={"expected": None},
    ),
    Stored("Project", work.Project, "work kept step", added={"controllers": ()}),
    Stored(
        "Work",
        work.Work,
        "plan settings dataset linear trade_off terms families optimization pruning reached",
        added={"equations": "", "yardstick": None},
    ),
    Stored("Step", work.Step, "LOAD LINEAR TRADE_OFF TERMS SIMULATE OPTIMIZE EXPORT"),
    Stored("KeptModel", work.KeptModel, "name work"),
    # Controllers
    Stored("KeptController", kept.KeptController, "dynamics wishes pid"),
    Stored("Wishes", wishes.Wishes, "conditions kind robustness form actuator_span sensor_span today"),
    Stored("Conditions", wishes.Conditions, "output input setpoints limits cycle noise"),
    Stored("Pid", pid.Pid, "kp ti td filter cycle setpoint_weight derivative_weight limits anti_windup"),
    Stored("PidKind", pid.Kind, "P PI PID"),
    Stored("AntiWindup", pid.AntiWindup, "CLAMP STOP TRACK"),
)
