"""The model for MATLAB and Octave: a simulator of the .mat file, and a step function for Simulink."""

import re
from pathlib import Path
from string import Template

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.export.code.source import comment, header, identifier, is_export_of, numbers, write_files
from nlss_algo.export.files.layout import FORMAT_VERSION, to_entries
from nlss_algo.export.files.mat import VARIABLE, model_mat_bytes
from nlss_algo.model.kernels.loops import DIVERGED
from nlss_algo.model.model import Model
from nlss_algo.model.system import Form

# Keywords, and the functions that the generated code calls: a file of such a name would hide them.
_TAKEN = re.findall(
    r"\w+",
    """break case catch classdef continue do else elseif end endfor endfunction endif endparfor endswitch
    endwhile end_try_catch end_unwind_protect endarguments endclassdef endenumeration endevents endmethods
    endproperties endspmd for function global if otherwise parfor persistent return spmd switch try until
    unwind_protect unwind_protect_cleanup while
    abs all any clear disp double error exp fileparts fullfile ischar isempty isfinite isvector load max
    mfilename min mod nargin numel prod repmat size sum tanh zeros self_check term_value""",
)
_SIMULATOR_USAGE = Template("""
y = $name(u)                 simulate from rest: a row a sample and a column a channel
[y, x] = $name(u, x0)        from the state x0; x has the state at each sample
y = $name(u, [], file)       simulate another .mat model file of the app
$name('check')               check this file and ${name}_step.m against the app's output

The numbers are in ${name}_parameters.mat, which must be in the same folder.
""")
_STEP_USAGE = Template("""
y = ${name}_step(u)    take one sample's inputs and return its outputs, as a column
clear ${name}_step     start again at rest

For Simulink, paste this file into a MATLAB Function block and give the block the sample time below.
The file needs no other. $name('check') checks it against the app's output.
""")
_RIDGE = "s = $inner * [z; 1];"
_UNITS = {
    Form.TANH: [_RIDGE, "h = tanh(s);"],
    Form.HAT: [_RIDGE, "h = max(0, 1 - abs(s));"],
    Form.CUBIC: [_RIDGE, "h = (max(0, 2 - abs(s)).^3 - 4 * max(0, 1 - abs(s)).^3) / 6;"],
    Form.CLIP: [
        _RIDGE,
        "h = min(max(s, -1), 1);",
        "h(end - $smooth + 1:end) = tanh(s(end - $smooth + 1:end));",
    ],
    Form.GAUSSIAN: [
        "distance = repmat(z.', size($inner, 1), 1) - $inner(:, 1:numel(z));",
        "h = exp(-sum(($inner(:, numel(z) + 1:end) .* distance).^2, 2));",
    ],
    Form.MONOMIAL: ["h = prod(repmat(z.', size($inner, 1), 1) .^ $inner, 2);"],
}
_SIMULATOR = Template("""function [y, x] = $name(u, x0, file)
$header

if nargin < 3
    file = fullfile(fileparts(mfilename('fullpath')), '${name}_parameters.mat');
end
content = load(file);
model = content.$variable;
if model.format_version > $version
    error('nlss:version', 'This model file is newer than this simulator. Export the code again.');
end
if nargin == 0 || ischar(u)
    self_check(model.reference, file);
    return
end

inputs = numel(model.delays);
if inputs == 1 && isvector(u)
    u = u(:);
end
if size(u, 2) ~= inputs || ~all(isfinite(u(:)))
    error('nlss:input', 'u must hold finite numbers, a row a sample, in %d column(s).', inputs);
end
if nargin < 2 || isempty(x0)
    x0 = model.rest_state;
end

samples = size(u, 1);
v = zeros(samples, inputs);
for i = 1:inputs
    v(model.delays(i) + 1:samples, i) = double(u(1:samples - model.delays(i), i)) - model.input_offset(i);
end

state = x0(:);
x = zeros(samples, numel(state));
y = zeros(samples, numel(model.c));
for t = 1:samples
    if ~(sum(abs(state)) < $diverged)
        error('nlss:diverged', 'The model diverged at row %d. Keep the input in its trained range.', t);
    end
    z = [state; v(t, :).'];
    x(t, :) = state.';
    y(t, :) = (model.C * state + model.D * v(t, :).' + model.c + term_value(model.g, z)).';
    state = model.A * state + model.B * v(t, :).' + model.a + term_value(model.f, z);
end
end

function value = term_value(term, z)
switch term.form
$cases
end
value = term.weights * h;
end

function self_check(reference, file)
simulated = $name(reference.u, [], file);
stepped = zeros(size(simulated));
clear ${name}_step
for t = 1:size(reference.u, 1)
    stepped(t, :) = ${name}_step(reference.u(t, :)).';
end
clear ${name}_step
misses = abs([simulated; stepped] - [reference.y; reference.y]);
if ~all(all(misses <= repmat(reference.tolerance.', size(misses, 1), 1)))
    error('nlss:check', 'Self-check FAILED: the output differs from that of the app.');
end
disp('Self-check passed.');
end
""")
_STEP = Template("""function y = ${name}_step(u) %#codegen
$header

$constants

persistent x past newest
if isempty(x)
    x = rest_state;
    past = zeros($inputs, $history);  % a ring of the latest inputs, less their offsets
    newest = 0;
end
past(:, newest + 1) = double(u(:)) - input_offset;
v = zeros($inputs, 1);
for i = 1:$inputs
    v(i) = past(i, mod(newest - delays(i), $history) + 1);
end
newest = mod(newest + 1, $history);

y = C * x + D * v + c$plus_g;
x = A * x + B * v + a$plus_f;
end
$terms""")


def save_matlab(model: Model, path: Path) -> tuple[Path, ...]:
    """MATLAB calls a function by its file's name, so a name that it cannot call is changed to one it can."""
    name = identifier(path, _TAKEN)
    simulator, parameters = path.with_name(f"{name}.m"), path.with_name(f"{name}_parameters.mat")
    files = {
        simulator: _simulator(model, path, name).encode(),
        path.with_name(f"{name}_step.m"): _step_function(model, path, name).encode(),
        parameters: model_mat_bytes(to_entries(model)),
    }
    return write_files(path, files, [parameters] if is_export_of(simulator, path) else [])


def _simulator(model: Model, path: Path, name: str) -> str:
    cases = [
        f"    case '{form.name.lower()}'\n" + _units(form, "term.inner", "term.smooth", " " * 8)
        for form in Form
    ]
    return _SIMULATOR.substitute(
        name=name,
        header=comment(header(model, path, _SIMULATOR_USAGE.substitute(name=name)), "%"),
        variable=VARIABLE,
        version=FORMAT_VERSION,
        diverged=f"{DIVERGED:g}",
        cases="\n".join(cases),
    )


def _step_function(model: Model, path: Path, name: str) -> str:
    system = model.system
    constants = {key: getattr(system, key) for key in "ABCDac"}
    constants |= {
        "delays": np.array(model.delays, dtype=float),
        "input_offset": model.input_offset,
        "rest_state": model.rest_state,
    }
    terms = {key: term for key, term in (("f", system.f), ("g", system.g)) if term.units}
    functions = [
        f"\nfunction value = {key}(z)\n"
        f"{_constant('inner', term.inner)}\n{_constant('weights', term.weights)}\n"
        f"{_units(term.form, 'inner', str(term.smooth), '')}\nvalue = weights * h;\nend\n"
        for key, term in terms.items()
    ]
    return _STEP.substitute(
        name=name,
        header=comment(header(model, path, _STEP_USAGE.substitute(name=name)), "%"),
        constants="\n".join(_constant(key, values) for key, values in constants.items()),
        inputs=len(model.inputs),
        history=max(model.delays) + 1,
        terms="".join(functions),
        **{f"plus_{key}": f" + {key}([x; v])" if key in terms else "" for key in "fg"},
    )


def _units(form: Form, inner: str, smooth: str, indent: str) -> str:
    return "\n".join(indent + Template(line).substitute(inner=inner, smooth=smooth) for line in _UNITS[form])


def _constant(name: str, values: Array) -> str:
    if values.ndim == 1:
        return f"{name} = [" + numbers(values, " ...\n    ") + "].';"
    return f"{name} = [\n" + ";\n".join("    " + numbers(row, " ...\n        ") for row in values) + "];"
