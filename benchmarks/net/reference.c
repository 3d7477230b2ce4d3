/* A plain integration of one orbit. SIZE, IS_MAP, field(), height() and reset() come before this text. */

#define TWIN_DISTANCE 1e-9
#define STEPS_PER_RESCALING 4

static void advance(const double *p, double t, double h, const double *from, double *to) {
    double k[4][SIZE], trial[SIZE];
    field(p, t, from, k[0]);
    if (IS_MAP) {
        for (int i = 0; i < SIZE; i++) to[i] = k[0][i];
        return;
    }
    for (int stage = 1; stage < 4; stage++) {
        double part = stage < 3 ? h / 2 : h;
        for (int i = 0; i < SIZE; i++) trial[i] = from[i] + part * k[stage - 1][i];
        field(p, t + part, trial, k[stage]);
    }
    for (int i = 0; i < SIZE; i++) to[i] = from[i] + h / 6 * (k[0][i] + 2 * k[1][i] + 2 * k[2][i] + k[3][i]);
}

/* Advance, and reset the state if its height rises through zero. Then return 1, and write the time and the state just
   before that into `row`, and the state just after it into `after`. */
static int advance_with_reset(const double *p, double t, double h, const double *from, double *to, double *row,
                              double *after) {
    double start[SIZE], low = 0, high = h;
    for (int i = 0; i < SIZE; i++) start[i] = from[i];
    advance(p, t, h, start, to);
    if (!(height(p, t, start) < 0 && height(p, t + h, to) >= 0)) return 0;
    for (int round = 0; round < 50; round++) {
        double middle = (low + high) / 2;
        advance(p, t, middle, start, row + 1);
        if (height(p, t + middle, row + 1) < 0) low = middle; else high = middle;
    }
    row[0] = t + low;
    reset(p, row[0], row + 1, after);
    advance(p, row[0], h - low, after, to);
    return 1;
}

static double slope(const double *p, double t, const double *state) {
    double rates[SIZE];
    field(p, t, state, rates);
    return rates[0];
}

/* Bisect a step down to the extremum of the first variable, and write its time and its state. */
static void locate(const double *p, double t, double h, const double *from, double *row) {
    double low = 0, high = h, first = slope(p, t, from);
    for (int round = 0; round < 30; round++) {
        double middle = (low + high) / 2;
        advance(p, t, middle, from, row + 1);
        if (slope(p, t + middle, row + 1) * first > 0) low = middle; else high = middle;
    }
    row[0] = t + low;
}

/* Wait for so many steps, and look for as many. Return the number of maxima, or of iterates, or -1 for an escape.
   Each of `windows` rows of `summary` gets the least and greatest first variable, and the growth of a twin orbit. */
long follow(const double *p, double *state, double h, long steps, long windows, double *summary, long room,
            double *maxima) {
    double next[SIZE], twin[SIZE], row[SIZE + 1], landing[SIZE], growth = 0;
    long count = 0;
    for (long step = 0; step < steps; step++) advance_with_reset(p, step * h, h, state, state, row, landing);
    for (int i = 0; i < SIZE; i++) twin[i] = state[i] + TWIN_DISTANCE * sin(i + 1);
    double before = slope(p, steps * h, state);
    for (long step = 0; step < steps; step++) {
        double t = (steps + step) * h, *window = summary + 3 * (step * windows / steps);
        advance_with_reset(p, t, h, twin, twin, row, landing);
        int was_reset = advance_with_reset(p, t, h, state, next, row, landing);
        if (!(fabs(next[0]) < 1e6)) return -1;
        double after = IS_MAP ? 0 : slope(p, t + h, next);
        int is_maximum = IS_MAP || (before > 0 && (after < 0 || (was_reset && landing[0] < row[1])));
        if (was_reset) {
            window[0] = fmin(window[0], landing[0]);
        } else {
            row[0] = t + h;
            for (int i = 0; i < SIZE; i++) row[i + 1] = next[i];
            if (before * after < 0 && !IS_MAP) locate(p, t, h, state, row);
        }
        if (is_maximum && count < room) {
            for (int i = 0; i <= SIZE; i++) maxima[count * (SIZE + 1) + i] = row[i];
            count++;
        }
        window[0] = fmin(window[0], row[1]);
        window[1] = fmax(window[1], row[1]);
        before = after;
        for (int i = 0; i < SIZE; i++) state[i] = next[i];
        if (step % STEPS_PER_RESCALING == 0) {
            double squares = 0;
            for (int i = 0; i < SIZE; i++) squares += (twin[i] - state[i]) * (twin[i] - state[i]);
            double factor = sqrt(squares) / TWIN_DISTANCE;
            growth += log(factor + 1e-7);
            for (int i = 0; i < SIZE; i++)
                twin[i] = state[i] + (factor > 0 ? (twin[i] - state[i]) / factor : TWIN_DISTANCE * sin(i + 1));
            window[2] = fmax(window[2], growth);
        }
    }
    return count;
}
