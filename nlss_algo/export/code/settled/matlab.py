"""The settled start as local functions of the MATLAB simulator. They call its `advance`."""

from string import Template

from nlss_algo.export.code.settled import NUMBERS

SOURCE = Template("""
function x = settled_state(model, first, y)
n = numel(model.rest_state);
[best, is_still] = rest_under(model, first);
if isempty(y)
    [~, output] = advance(model, best);
    reach = max([1; abs(first) ./ model.z_scale(n + 1:end)]);
    if is_still && all(abs(output - model.usual_output) < reach * model.too_far)
        x = best(1:n);
        return
    end
    y = model.usual_output;
end
[best, least] = descend_from(model, best, first, y);
for k = 1:size(model.guesses, 1)
    if least < $met
        break
    end
    [z, misfit] = descend_from(model, rest_under(model, model.guesses(k, :).'), first, y);
    if misfit < least
        best = z;
        least = misfit;
    end
end
x = best(1:n);
end

function [z, is_still] = rest_under(model, v)
x = model.rest_state;
scale = model.z_scale(1:numel(x));
for t = 1:$hold
    before = x;
    x = advance(model, [x; v]);
    motion = sum(abs(x - before) ./ scale);
    if ~(motion > $arrived && motion < $diverged)
        break
    end
end
[z, misfit] = descend_from(model, [x; v], v, []);
is_still = misfit < $still && motion < $diverged;
if ~is_still
    z = [model.rest_state; v];
end
end

function r = misfit_at(model, z, first, y)
x = z(1:numel(model.rest_state));
r = (advance(model, z) - x) ./ model.z_scale(1:numel(x));
if ~isempty(y)
    [~, output] = advance(model, [x; first]);
    miss = $output_weight * (output - y) ./ model.output_scale;
    r = [r; miss(isfinite(y))];
end
end

function [z, misfit] = descend_from(model, z, first, y)
% Gauss-Newton steps on the state, and with y on the earlier input too.
free = numel(z) - isempty(y) * numel(first);
moves = diag(model.z_scale);
moves = moves(:, 1:free);
r = misfit_at(model, z, first, y);
for iteration = 1:$steps
    before = norm(r);
    J = zeros(numel(r), free);
    for k = 1:free
        d = $nudge * moves(:, k);
        J(:, k) = (misfit_at(model, z + d, first, y) - misfit_at(model, z - d, first, y)) / (2 * $nudge);
    end
    if ~(before >= $still && all(isfinite(J(:))))
        break
    end
    change = moves * ([J; $damping * eye(free)] \\ [-r; zeros(free, 1)]);
    for halving = 1:$halvings
        trial = misfit_at(model, z + change, first, y);
        if norm(trial) < before
            z = z + change;
            r = trial;
            break
        end
        change = change / 2;
    end
    if ~(norm(r) < $stalled * before)
        break
    end
end
misfit = norm(r);
end
""").substitute(NUMBERS)
