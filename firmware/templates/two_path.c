/* ---- Two paths: new weights are tried beside those in use, on rows that neither has seen ---- */

static inline void start_trial(state *s, int o)
{
    memcpy(s->trial[o].candidate, s->filter_weights[o], sizeof s->trial[o].candidate);
    s->trial[o].usual_error = TRIAL_ROWS * two_to(WIDTH);
}

static inline int64_t distance(int64_t a, int64_t b) { return max(a - b, b - a); }

static inline void score_row(state *s, int o, const code *y, const int32_t *estimate)
{
    trial *t = &s->trial[o];
    if (t->rows == TRIAL_ROWS)
        return;
    for (int part = 0; part < PARTS; part++) {
        t->error_tried += distance(y[part], to_code(fit(s->x, t->candidate, part, M1_BITS)));
        t->error_in_use += distance(y[part], estimate[part]);
    }
    t->rows++;
}

/* Weights that have learnt a disturbance predict a little of it. So while the error is far above
 * the last winner's, the candidate must halve it. That level creeps up, in case the noise stays. */
static inline bool candidate_wins(trial *t)
{
    bool is_disturbed = t->error_tried / 2 > t->usual_error;
    int64_t margin = t->error_in_use * (is_disturbed ? TRIAL_ROWS / 2 : TRIAL_MARGIN) / TRIAL_ROWS;
    bool wins = t->error_in_use - t->error_tried > margin;
    if (wins)
        t->usual_error = t->error_tried;
    else if (is_disturbed)
        t->usual_error += (t->usual_error >> CREEP_SHIFT) + 1;
    return wins;
}

/* The core needs time to score the last rows, so a full trial is judged a block later. Until it is
 * full, each solve replaces the candidate. */
static inline void offer_weights(state *s, int o)
{
    trial *t = &s->trial[o];
    if (t->is_closed) {
        if (candidate_wins(t))
            memcpy(s->filter_weights[o], t->candidate, sizeof t->candidate);
        t->error_tried = t->error_in_use = t->rows = 0;
    }
    t->is_closed = t->rows == TRIAL_ROWS;
    if (!t->is_closed)
        memcpy(t->candidate, published(s, o), sizeof t->candidate);
}
