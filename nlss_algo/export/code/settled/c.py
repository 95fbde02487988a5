"""The settled start in C. It calls `advance` and `dot`, and reads the constants of the file that it joins."""

from string import Template

from nlss_algo.export.code.settled import NUMBERS

SOURCE = Template("""
/* How far z = [x; v] is from standing still and, unless y is null, from the outputs y. Returns r's length. */
static double misfit(const double *z, const double *first, const double *y, double *r)
{
    double now[NZ], next[NX], output[NY];

    advance(z, next, output);
    for (int i = 0; i < NX; i++) r[i] = (next[i] - z[i]) / z_scale[i];
    for (int k = 0; k < NZ; k++) now[k] = k < NX ? z[k] : first[k - NX];
    advance(now, next, output);
    for (int i = 0; i < NY; i++) {
        r[NX + i] = y && y[i] == y[i] ? $output_weight * (output[i] - y[i]) / output_scale[i] : 0.0;
    }
    return sqrt(dot(r, r, NX + NY));
}

/* The damped least-squares step in the first `count` entries of z, by Givens rotations. */
static void find_change(const double *z, const double *first, const double *y, int count, double *change)
{
    double J[NX + NY][NZ + 1], R[NZ][NZ + 1] = {{0.0}}, moved[NZ], up[NX + NY], down[NX + NY];

    for (int k = 0; k < count; k++) {
        for (int j = 0; j < NZ; j++) moved[j] = z[j];
        moved[k] = z[k] + $nudge * z_scale[k];
        misfit(moved, first, y, up);
        moved[k] = z[k] - $nudge * z_scale[k];
        misfit(moved, first, y, down);
        for (int i = 0; i < NX + NY; i++) J[i][k] = (up[i] - down[i]) / (2 * $nudge);
        R[k][k] = $damping;
    }
    misfit(z, first, y, up);
    for (int i = 0; i < NX + NY; i++) {
        J[i][count] = -up[i];
        for (int k = 0; k < count; k++) {
            const double length = hypot(R[k][k], J[i][k]), cosine = R[k][k] / length, sine = J[i][k] / length;
            for (int j = k; j <= count; j++) {
                const double upper = R[k][j];
                R[k][j] = cosine * upper + sine * J[i][j];
                J[i][j] = cosine * J[i][j] - sine * upper;
            }
        }
    }
    for (int k = count; k < NZ; k++) change[k] = 0.0;
    for (int k = count - 1; k >= 0; k--) {
        change[k] = (R[k][count] - dot(R[k] + k + 1, change + k + 1, count - k - 1)) / R[k][k];
    }
}

/* Gauss-Newton steps on the state, and with y on the earlier input too. Returns the misfit that is left. */
static double descend(double *z, const double *first, const double *y)
{
    double r[NX + NY], change[NZ], trial[NZ], size = misfit(z, first, y, r);

    for (int iteration = 0; iteration < $steps && size >= $still; iteration++) {
        const double before = size;
        find_change(z, first, y, y ? NZ : NX, change);
        for (int halving = 0; halving < $halvings; halving++) {
            for (int k = 0; k < NZ; k++) trial[k] = z[k] + ldexp(change[k], -halving) * z_scale[k];
            const double tried = misfit(trial, first, y, r);
            if (tried < before) {
                for (int k = 0; k < NZ; k++) z[k] = trial[k];
                size = tried;
                break;
            }
        }
        if (!(size < $stalled * before)) break;
    }
    return size;
}

/* Write z = [x; v] where the model stands still under v. Returns whether it does. */
static int rest_under(const double *v, double *z)
{
    double next[NX], output[NY], motion = 0.0;

    for (int k = 0; k < NZ; k++) z[k] = k < NX ? rest_state[k] : v[k - NX];
    for (int t = 0; t < $hold; t++) {
        motion = 0.0;
        advance(z, next, output);
        for (int i = 0; i < NX; i++) {
            motion += fabs(next[i] - z[i]) / z_scale[i];
            z[i] = next[i];
        }
        if (!(motion > $arrived && motion < $diverged)) break;
    }
    if (motion < $diverged && descend(z, v, 0) < $still) return 1;
    for (int i = 0; i < NX; i++) z[i] = rest_state[i];
    return 0;
}

/* Write z = [x; v] with the settled x: at the input `first`, or at the outputs y unless that is null. */
static void settle(const double *first, const double *y, double *best)
{
    double z[NZ], next[NX], output[NY], reach = 1.0;
    int is_done = rest_under(first, best) && !y;

    advance(best, next, output);
    for (int i = 0; i < NU; i++) reach = fmax(reach, fabs(first[i]) / z_scale[NX + i]);
    for (int i = 0; i < NY; i++) is_done = is_done && fabs(output[i] - usual_output[i]) < reach * too_far[i];
    if (is_done) return;
    if (!y) y = usual_output;
    double least = descend(best, first, y);
    for (unsigned guess = 0; guess < sizeof guesses / sizeof *guesses && !(least < $met); guess++) {
        rest_under(guesses[guess], z);
        const double left = descend(z, first, y);
        if (left < least) {
            for (int k = 0; k < NZ; k++) best[k] = z[k];
            least = left;
        }
    }
}
""").substitute(NUMBERS)
