"""The model for MATLAB and Octave: a simulator of the .mat file, and a step function for Simulink."""

import re
from pathlib import Path
from string import Template

import numpy as np

from nlss_algo.base.limits import DIVERGED
from nlss_algo.export.code.accuracy import code_reference
from nlss_algo.export.code.description import Description
from nlss_algo.export.code.source import comment, header, identifier, is_export_of, write_files
from nlss_algo.export.files.layout import FORMAT_VERSION, to_entries
from nlss_algo.export.files.mat import VARIABLE, model_mat_bytes
from nlss_algo.model.system import Form
from nlss_algo.portable.program import tables_of
from nlss_algo.portable.shapes import STATE
from nlss_algo.portable.vector_languages import MatlabWriter
from nlss_algo.portable.writer import indented

# Keywords, and the functions that the generated code calls: a file of such a name would hide them. The code
# calls only built-in functions, which call no others, and never its own name, which a variable may hide.
_TAKEN = re.findall(
    r"\w+",
    """break case catch classdef continue do else elseif end endfor endfunction endif endparfor endswitch
    endwhile end_try_catch end_unwind_protect endarguments endclassdef endenumeration endevents endmethods
    endproperties endspmd for function global if otherwise parfor persistent return spmd switch try until
    unwind_protect unwind_protect_cleanup while
    abs all any clear diag disp double error exp eye fileparts fullfile ischar isempty isfield isfinite
    isvector load max mfilename min mod nargin nargout norm numel ones prod repmat size strcmp sum tanh zeros
    advance descend_from free_run misfit_at rest_under self_check settled_state term_value with_scales
    coder nan single sqrt nlss_tables nlss_state_after nlss_outputs_at nlss_settled nlss_rest_under
    nlss_is_rest nlss_held nlss_misfit nlss_misfit_size nlss_descend nlss_damped_change""",
)
_TAKEN_BY_EQUATIONS = ("atan", "cos", "inf", "log", "sin")
_SIMULATOR_USAGE = Template("""
y = $name(u)                 simulate from rest: a row a sample and a column a channel
[y, x] = $name(u, x0)        from the state x0; x has the state at each sample
y = $name(u, 'settled')      settled at the first input
y = $name(u, 'settled', y0)  settled at the outputs y0; NaN leaves one free
$other_file$name('check')               check this file and ${name}_step.m against the app's output

The numbers are in ${name}_parameters.mat, which must be in the same folder.
""")
_OTHER_FILE = "y = {}(u, [], file)       simulate another .mat model file of the app that has matrices\n"
_STEP_USAGE = Template("""
y = ${name}_step(u)    take one sample's inputs and return its outputs, as a column
clear ${name}_step     start again

For Simulink, paste this file into a MATLAB Function block and give the block the sample time below.
$feedback
The file needs no other. $name('check') checks it against the app's output.
""")
_WITH_FEEDTHROUGH = "The outputs depend on the same sample's inputs, so a feedback loop needs a delay."
_WITHOUT_FEEDTHROUGH = """\
The outputs do not depend on the same sample's inputs. For a feedback loop, clear the block's property
"Allow direct feedthrough". In a script, a call without u gives the outputs and does not advance."""
# MathWorks' help asks for this call in a block without direct feedthrough, but Octave has no such function.
# Only Octave ends a block comment at "#}", so only Octave reads the line that defines a stand-in.
_INLINE = """\
%{
#}
coder.inline = @(varargin) [];  % read by Octave alone
#{
%}
coder.inline('always');
"""
_SIMULATOR = Template("""function [y, x] = $name(u, x0, file)
$header

settled = nargin > 1 && strcmp(x0, 'settled');
y0 = [];
if settled && nargin == 3
    y0 = file(:);
end
if settled || nargin < 3
    file = [mfilename('fullpath'), '_parameters.mat'];
end
content = load(file);
saved = content.$variable;
if saved.format_version > $version
    error('nlss:version', 'This model file is newer than this simulator. Export the code again.');
end
if $is_foreign
    error('nlss:file', 'This code cannot run that model file. Export that model as code of its own.');
end
model = nlss_tables(saved);
if nargin == 0 || ischar(u)
    self_check(model);
    return
end

inputs = numel(model.delays);
if inputs == 1 && isvector(u)
    u = u(:);
end
if size(u, 2) ~= inputs || ~all(isfinite(u(:)))
    error('nlss:input', 'u must hold finite numbers, a row a sample, in %d column(s).', inputs);
end
if settled
    if ischar(y0) || ~any(numel(y0) == [0, numel(saved.output_names)]) || ~all(isfinite(y0) | y0 ~= y0)
        error('nlss:start', 'y0 must hold %d number(s), one an output.', numel(saved.output_names));
    end
    if isempty(y0)
        y0 = nan(numel(saved.output_names), 1);
    end
    earlier = $real(u(1, :)).' - model.input_offset;
    z = nlss_settled(model, earlier, $real(y0));
    [y, x] = free_run(model, u, z(1:end - inputs), earlier, $span);
elseif nargin < 2 || isempty(x0)
    [y, x] = free_run(model, u, model.rest_state, 0 * model.input_offset, $span);
elseif ischar(x0)
    error('nlss:start', 'The start must be a state, or ''settled''.');
else
    [y, x] = free_run(model, u, $real(x0(:)), 0 * model.input_offset, $span);
end
end

function [outputs, states] = free_run(model, inputs, x0, v0, span)
$start
states = zeros(size(inputs, 1), model.NX, '$real');
outputs = zeros(size(inputs, 1), model.NY, '$real');
for row = 1:size(inputs, 1)
    u = $real(inputs(row, :).');
$read_outputs
    if ~(sum(abs(state_x)) < $diverged && all(isfinite(y)))
        error('nlss:diverged', 'The model diverged at row %d. Keep the input in its trained range.', row);
    end
    states(row, :) = state_x.';
    outputs(row, :) = y.';
$pass_time
end
end

function self_check(model)
% The simulator runs at the model's own sample time, and the step function beside it at that of the code.
$reference
misses = abs(free_run(model, reference_u, model.rest_state, 0 * model.input_offset, 1) - reference_y);
simulated = free_run(model, reference_u(1:$stepped, :), model.rest_state, 0 * model.input_offset, $span);
clear ${name}_step
for t = 1:$stepped
    misses(end + 1, :) = abs(${name}_step(reference_u(t, :)).' - simulated(t, :));
end
clear ${name}_step
if ~all(all(misses <= ones(size(misses, 1), 1) * reference_tolerance.'))
    error('nlss:check', 'Self-check FAILED: the output differs from that of the app.');
end
disp('Self-check passed.');
end

function model = nlss_tables(saved)
model.delays = double(saved.delays);
model.undelayed = $real(saved.delays == 0);
model.input_offset = $real(saved.input_offset);
model.rest_state = $real(saved.rest_state);
model.NX = numel(saved.rest_state);
model.NU = numel(saved.delays);
model.NY = numel(saved.output_names);
model.NZ = model.NX + model.NU;
model.NPAST = max(model.delays) + 1;
$tables
end

$routines
""")
# The simulator reads a network's numbers from the model file, and so runs any other network too.
_TERM = Template("""\
model.${term}_inner = $real(saved.$term.inner);
model.${term}_weights = $real(saved.$term.weights);
model.${TERM}_UNITS = size(saved.$term.inner, 1);
model.${TERM}_FORM = strcmp(saved.$term.form, {$forms}) * (0:$last_form).';
model.${TERM}_CLIPS = 0;
if strcmp(saved.$term.form, 'clip')
    model.${TERM}_CLIPS = model.${TERM}_UNITS - double(saved.$term.smooth);
end""")
_SOLVER_TABLES = ("z_scale", "output_scale", "usual_output", "too_far", "guesses")
_MOST_CHECKED = 2000  # steps of the model that the step function takes in the self-check
_STEP = Template("""function y = ${name}_step(u) %#codegen
$header

$inline$tables
input_offset = model.input_offset;
rest_state = model.rest_state;

% To start settled at the inputs u0, put them here, with the x of [~, x] = $name(u0, 'settled').
start_input = input_offset;
start_state = rest_state;

persistent $persistent
if isempty(state_x)
    x0 = $real(start_state(:));
    v0 = $real(start_input(:)) - input_offset;
$start
end
$early$read_outputs
if nargin > 0
$late    span = $span;
$pass_time
end
end

$routines
""")


def save_matlab(description: Description, path: Path) -> tuple[Path, ...]:
    """MATLAB calls a function by its file's name, so a name that it cannot call is changed to one it can."""
    name = identifier(path, [*_TAKEN, *_TAKEN_BY_EQUATIONS * description.model.is_typed])
    simulator, parameters = path.with_name(f"{name}.m"), path.with_name(f"{name}_parameters.mat")
    files = {
        simulator: _simulator(description, path, name).encode(),
        path.with_name(f"{name}_step.m"): _step_function(description, path, name).encode(),
        parameters: model_mat_bytes(to_entries(description.model)),
    }
    return write_files(path, files, [parameters] if is_export_of(simulator, path) else [])


def _simulator(description: Description, path: Path, name: str) -> str:
    is_typed, reference = description.model.is_typed, code_reference(description)
    program = description.program_with({"IS_DIRECT": 1, "RESAMPLES": description.sizes["RESAMPLES"]})
    writer, real = MatlabWriter(program, description.single), _real(description)
    tables = [_constant(writer, f"model.{key}", description.tables[key]) for key in _SOLVER_TABLES]
    if not is_typed:
        forms = {"forms": ", ".join(repr(form.name.lower()) for form in Form), "last_form": len(Form) - 1}
        tables += [f"model.{key} = {real}(saved.{key});" for key in "ABCDac"]
        tables += [_TERM.substitute(forms, term=term, TERM=term.upper(), real=real) for term in "fg"]
    # Another file's model may have another sample time, which the ratio in this code does not suit.
    takes_others = not is_typed and description.span == 1
    usage = _SIMULATOR_USAGE.substitute(name=name, other_file=_OTHER_FILE.format(name) * takes_others)
    return _SIMULATOR.substitute(
        name=name,
        header=comment(header(description, path, usage), "%"),
        variable=VARIABLE,
        version=FORMAT_VERSION,
        is_foreign="isfield(saved, 'typed')" if takes_others else "nargin == 3 && ~settled",
        real=real,
        span=repr(description.span),
        diverged=f"{DIVERGED:g}",
        start=writer.inline("start"),
        read_outputs=_inside(writer.inline("read_outputs")),
        pass_time=_inside(writer.inline("pass_time")),
        reference="\n".join(
            _constant(writer, f"reference_{key}", one) for key, one in vars(reference).items()
        ),
        stepped=int(
            np.clip(_MOST_CHECKED / description.span, 1, len(reference.u) / max(description.span, 1) + 0.5)
        ),
        tables="\n".join(tables),
        routines=writer.functions("settled"),
    )


def _step_function(description: Description, path: Path, name: str) -> str:
    program, real, is_direct = description.program, _real(description), description.sizes["IS_DIRECT"]
    writer = MatlabWriter(program, description.single)
    tables = ["rest_state", *tables_of(program.needed("start", "read_outputs", "pass_time"))]
    usage = _STEP_USAGE.substitute(
        name=name, feedback=_WITH_FEEDTHROUGH if is_direct else _WITHOUT_FEEDTHROUGH
    )
    reading = f"u_now = {real}(u(:));\n"

    def inline(routine: str) -> str:
        """Simulink lets the block's input keep its class and shape, so the routines read a copy."""
        return re.sub(r"\bu\b", "u_now", writer.inline(routine))

    return _STEP.substitute(
        name=name,
        header=comment(header(description, path, usage), "%"),
        inline="" if is_direct else _INLINE,
        tables="\n".join(_constant(writer, f"model.{key}", description.tables[key]) for key in tables),
        persistent=" ".join(map(writer.remembered.format, STATE)),
        real=real,
        span=f"{real}({description.span!r})",
        start=_inside(inline("start")),
        early=reading if is_direct else "",
        read_outputs=inline("read_outputs"),
        late="" if is_direct else f"    {reading}",
        pass_time=_inside(inline("pass_time")),
        routines=writer.functions("state_after", "outputs_at"),
    )


def _real(description: Description) -> str:
    return "single" if description.single else "double"


def _inside(statements: str) -> str:
    return "\n".join(indented(statements.splitlines()))


def _constant(writer: MatlabWriter, name: str, values: np.ndarray) -> str:
    if values.ndim == 1:
        text = "[" + writer.numbers(values.tolist(), " ...\n    ") + "].'"
    else:
        text = "[\n" + ";\n".join("    " + writer.numbers(row, " ...\n        ") for row in values) + "]"
    return f"{name} = single({text});" if writer.single and values.dtype.kind == "f" else f"{name} = {text};"
