"""All the constants of Auto that were tuned, in one table. One set serves every problem.

Each class belongs to the file that its docstring names. Guards against rounding and overflow are not here, nor are
the tolerances and priors of the numerics, which other code shares. docs/benchmarks.md says on what these were tuned.
"""


# The archive and its views.


class Memory:
    """For archive.py."""

    REMEMBERED_TRIALS = 1000


class Views:
    """For view.py."""

    REMEMBERED_MINIMA = 200
    # The typical value is this percentile of the first so many feasible points that were sampled at random.
    TYPICAL_PERCENTILE, TYPICAL_SAMPLE_SIZE = 25, 50
    NOISE_DEVIATIONS = 0.5  # A gain of fewer is not worth a trial.


class Precision:
    """For accuracy.py."""

    # A smaller share of a misfit moves no parameter by a noticeable part of its standard error.
    OF_SUM_OF_SQUARES = 1e-8
    SAMPLES_TO_TELL = 5  # Of different values. Fewer may all be round by chance.
    SHARE_OF_LAST_DIGIT = 0.01  # Models of many rounded values see finer than any one of them.
    NOISE_MEMORY = 0.95  # Each repeat discounts the earlier ones by this, since the noise may differ near the optimum.


class Following:
    """For screening.py and case_margins.py. Margins are shares of a limit, or of the worst value."""

    NEARLY_WORST, FAR_FROM_WORST = 0.2, 0.4  # A case is followed at first within the one, and dropped beyond the other.
    LEAST_USE = 0.3  # A value of a series counts if it uses this share of what the largest does.
    MARGIN_PER_MISS = 0.15  # After a miss, cases with so little margin are followed too.
    WORTH_CHOOSING = 0.7  # If a larger share of the cases would be followed, all are.
    SIMULATIONS_PER_CHECK = 4  # The search makes so many for each one of a check.
    TRUST, MOST_PASSES = 2, 20  # Each check that passes makes those of centres so many times rarer.
    NEIGHBOURS = 1.5  # Times the n + 1 designs that a linear model needs: so many are simulated in a new case.
    LEAST_STEP = 0.05  # With a new case the optimum moves, so the trust region goes on with at least these half-axes.


class Yielding:
    """For for_yield.py. Distances and spreads are in standard deviations of the copies."""

    # These are shares of the copies that may be bad.
    AIM, TOO_SAFE = 0.15, 0.35  # The margins aim so far above the wanted yield, and shrink if it is passed by more.
    FOR_FAILURES = 0.5  # Beside a region where the simulator fails, so many may lie in it.
    DOUBT = 0.2  # With less doubt, no copy is simulated.
    ROUGH_DOUBT = 0.25  # Nor with less than this share of the yield that is lacking.
    MOST_PROBES, BATCHES = 3, 4  # A review simulates at most so many times n + 1 copies; n + 1 take so many batches.
    # The search has settled if its best design is on a margin and has a recent trial this near, times √n; or if that
    # design has been the best for so many times n + 1 trials.
    SETTLED, LEAD = 3.0, 3
    ON_MARGIN = 0.1  # Its slack is then at most this share of how much the slack differs among those trials.
    SAME_DESIGN = 0.01  # A design this near to the one that was reviewed last needs no review.
    TESTED = 2.0  # The test of a model holds for designs this near.
    SAME = 0.02  # A smaller change of a margin is not made.
    HELD = 0.25  # A limit holds a design that is this near to its margin.
    UNREVIEWED = 0.5  # Choices that have had no review get this share of the narrowest margins so far.
    WIDEST = 10.0  # No margin is wider.
    BANNED, LEAST_YIELD = 0.8, 0.01  # A ban covers this share of the way that a design would have to be moved.
    MOST_REFUSALS = 20  # After so many banned points in a row, one is simulated.
    LEAST_REACH = 0.3  # Of the trust region, after the margins have changed.


# Coordinates.


class Scaling:
    """For scales.py."""

    TINY_START = 1e-3  # A generous range is doubtful, and so is an infinite one around a start below this.
    LEAST_LENGTH = 5  # Times the start's size.
    WORTH_NARROWING = 100  # A range is kept unless it is so many times the length that the probe finds.
    NO_EFFECT = 1e-13  # A probe that changes no value by this share says nothing of the length.
    ABSURD_RANGE = 1e12  # The range is then the length, unless it is as wide as this.

    SOME_DECADES, MANY_DECADES = 50, 1e3  # Ratios of the bounds: logarithms are considered, and are the first choice.
    SIZE_RATIO = 2  # With limits they are considered from this ratio on, since those often follow powers of sizes.
    LOW_START = 0.01  # But not if the user's start is above this share of the range.


class Logarithms:
    """For logarithms.py."""

    # They are first compared after so many trials a variable and so many more; then whenever the trials have grown by
    # this factor, until there are so many a variable.
    FIRST_PER_VARIABLE, FIRST_MORE, GROWTH, LAST_PER_VARIABLE = 2, 4, 1.15, 40
    # The other coordinates must make the errors smaller by a factor of e to this power. Several functions say more than
    # one.
    DECISIVE, DECISIVE_WITH_LIMITS = 0.7, 0.3
    MOST_SWITCHES = 2

    MOST_PARTS = 50
    CUBIC = 1e-2  # The kernel's term.
    GOOD_ENOUGH = 1e-3  # A smaller relative error counts as this, so that one exact model cannot outvote all others.


class Reach:
    """For space.py."""

    OPEN_REACH = 2.0  # Where a variable's range is open, samples go this many of its lengths from the start.
    FAR_SHARE, FARTHEST_SAMPLE = 0.25, 1e6  # This share of them goes up to so many times further, if bounds allow it.
    LONGEST_FIRST_STEP = 0.17
    LOGARITHMIC_FIRST_STEP, LARGEST_FIRST_FACTOR = 0.1, 6  # A share of the range, and no more than this factor.
    SHORTEST_FIRST_STEP = 0.01  # A share of the longest.


class Breeding:
    """For mixed_space.py."""

    STEPS = (0.003, 0.5)  # Mutations are between these, uniformly in the logarithm.
    MUTATED = 3  # Ordered variables, on average, at the least.
    CHANGED_CHOICES = 1.0  # On average, with many; with one variable, half of the children keep their parent's.


# Sharing the trials.


class Scheduling:
    """For scheduler.py."""

    BRANCH_AMONG_CHOICES = 0.1  # The factor for the weights of a branch's lesser activities, if there are choices.
    MODEL_IF_ROUGH = 0.03  # That for the global model, until a local search has ended in a smooth minimum.


class Branching:
    """For branch.py."""

    REMEMBERED_BRANCHES = 30


class Rewards:
    """For activities/base.py."""

    REAL_GAIN = 1e-3  # A share of View.depth.
    GAIN_REWARD = 4  # A weight is usually multiplied by 1 + this × the rate of gains.

    # The rate of gains is a moving average, over so many trials a variable and so many more.
    MEMORY_PER_VARIABLE, MORE_MEMORY = 5, 10
    GAIN_EMPHASIS = 5  # A trial that gains moves the average so many times faster than one that does not.


class Descending:
    """For activities/descent.py."""

    CRAWLING_WEIGHT, POLISHING_WEIGHT = 2.0, 0.3  # As multiples of the weights of all other activities together.
    POLISHING_GAIN = 1e-2  # A share of the distance in value to the highest known minimum.
    WEIGHTS_AMONG_CHOICES = (0.9, 0.15)  # While it gains, and while it crawls. Other choices may be better still.


class AxisShare:
    """For activities/axes.py."""

    WEIGHT, GAIN_REWARD = 0.4, 60
    HALF_LIFE = 8  # Trials a variable, after which the weight has halved.
    # Trials a variable without a gain, after which a search counts as stuck: in general, and if f is known to be
    # additive.
    PATIENCE, ADDITIVE_PATIENCE = 8, 40
    OTHER_BASIN = 0.01  # A best point this far from a stuck search's base deserves a new one.
    POOR_HIT_RATE = 0.4


class EvolutionShare:
    """For activities/evolution.py."""

    WEIGHT = 3.0
    HALF_LIFE = 100  # Trials a variable, after which the weight has halved, unless it gains.
    DISCOUNT_IF_SMOOTH, DISCOUNT_IF_CONSTRAINED = 0.2, 0.3
    DISCOUNT_IF_COMPOSED = 0.05  # It sees only f, where a trust region sees every part.
    ANY_GAIN = 1e-9  # A share of View.depth. In a rough minimum only CMA-ES can go on, so any gain counts.

    # If a quadratic ranks a run's points this well (Kendall's τ), the minima lie in one funnel. CMA-ES follows that
    # down, where sampling and local searches would only go from one ripple to the next.
    FUNNEL_AGREEMENT, FUNNEL_FACTOR = 0.45, 4.0
    BARREN_RUNS = 2  # After so many with no gain, the funnel is known not to lead to the minimum.

    MOST_DOUBLINGS = 3  # Of the population, one at each restart, as in IPOP-CMA-ES.
    NARROW_SPREAD = 0.05  # Below this, a run has chosen its basin.


class Exploring:
    """For activities/exploration.py."""

    MOST_LOCAL_SEARCHES = 8
    # Samples a variable between launches of local searches: the least, and what makes any low sample serve as a start.
    SAMPLES_BEFORE_LAUNCH, SAMPLES_BEFORE_FORCED_LAUNCH = 2, 3
    SHARE_IF_COMPOSED = 0.3  # A search on models of the parts needs few trials, so it is tried after fewer samples.

    # A search that held the best point may have ended before a smooth minimum. So another starts there, with other
    # steps, after so many turns a variable, and then ever more seldom.
    TURNS_BEFORE_RETRY, RETRY_BACKOFF = 4, 2
    RETRY_STEPS = (1e-3, 0.1)


class ModelShare:
    """For activities/modelling.py."""

    MOST_VARIABLES, MOST_FOR_FRONT = 12, 100
    FIRST_FOR_FRONT, WEIGHT_FOR_FRONT = 200, 0.4  # With several objectives it has so many trials to itself.
    FIRST_FOR_CHOICES = 2.0  # With choices, so many times its first sample.
    # With one objective it is by far the slowest member, and has told most of what it can after so many trials.
    WEIGHT_FOR_CHOICES, FADES_AFTER = 1.0, 150
    WEIGHT, HALF_LIFE = 30.0, 70
    WEIGHT_WITH_NOISE = 5.0
    DISCOUNT_IF_CONSTRAINED = 0.25  # Each limit needs a process of its own.
    FEW_VARIABLES = 3  # With more, so few trials say less of the whole space, and the weight falls with their square.


class Refining:
    """For activities/refinement.py."""

    WEIGHT, WEIGHT_WITH_LIMITS = 8.0, 12.0
    ROUGH_WEIGHT = 1.0  # For rough values with no limits.
    # With rough values the weight halves after so many trials a variable with no gain, and then falls fast.
    ROUGH_PATIENCE = 6
    REPEATS_WEIGHT, REPEATS_WEIGHT_FOR_FRONT = 2.0, 0.15
    LEAST_REPEATS = 1.9  # Until the noise rests on so many, they go before all else.
    MOST_SURFACES = 3
    # In standard deviations of the noise, from the best estimate:
    RIVAL = 1  # a trust region that ends less far above it gets a surface,
    BEYOND_LUCK = 2  # and a sample that is so far below it gets a trust region.
    OPTIMISM = 2  # The next trial goes where the estimate, less so many standard errors, is lowest.


class Fronts:
    """For activities/front_searches.py."""

    SUM_IN_MAXIMUM = 0.05  # This share of the terms' sum is added to their maximum, so that no dominated point is best.
    MOST_NEW_AIMS = 20  # For one trial.


class Challenging:
    """For challenge.py."""

    WEIGHT_BESIDE_LEADER, WEIGHT = 0.25, 1.0
    WINDOW_PER_VARIABLE, MORE_WINDOW = 2, 6  # A challenger's gain is measured over so many of its trials.
    CATCHING_UP = 0.5  # It must gain this share of its gap to the best point in one window.


class Searches:
    """For local_searches.py."""

    # First steps, as shares of a variable's range: of a search in a new place, and of one that refines a good point.
    WIDE_STEP, POLISHING_STEP = 0.15, 1e-3
    POLLED_NEIGHBOURS = 50  # So many trials near the best point are looked through for other integers.
    SHORTEST_FIRST_STEP = 1e-9
    BEYOND_HITS, REMEMBERED_HITS = 2.0, 9

    # A search's progress is judged over a long and a short window: so many iterations a variable, and so many more.
    LONG_WINDOW, SHORT_WINDOW = (6, 20), (2, 4)

    # A search that is behind the best point by a gap is given up if ...
    LEAST_RECENT_GAIN = 0.7  # ... it has gained less than this share of the gap in the long window,
    LEAST_EXPECTED_GAIN = 0.2  # ... or its model expects less than this share,
    COARSE_RADIUS = 0.005  # ... or its radius is below this,
    SAME_MINIMUM = 1e-3  # ... or a lower minimum is known within this distance, or within its radius.

    # A search is among ripples if its models hit less often than this, and it gains less than this share of the
    # distance in value to the next higher minimum.
    ROUGH_HIT_RATE, ROUGH_GAIN = 0.3, 0.01

    # A search crawls if, over the long window, it has gained less than this share of all that it has gained, or of |f|,
    # and its radius has not shrunk by this factor, as it would near a minimum.
    CRAWLING_GAIN, CONVERGING = 1e-3, 3


# Trust regions.


class Openings:
    """For members/opening.py."""

    REPEATS = 2  # Of the start, to measure the noise.


class Stencil:
    """For members/trust_region/stencil.py."""

    STRAGGLERS = 2  # The first step does not wait for the last so many, if it has a linear model.

    NEAR = 3  # Half-axes. With more than n samples this near, no stencil is needed.
    STEPS = (1, -1, 0.5, -0.5)  # In half-axes. Those that the bounds shorten least are used.
    BOTH_WAYS_UP_TO = 60  # Variables. With more, the first step would come too late.


class Stepping:
    """For members/trust_region/search.py."""

    # For so many trials a variable it favours speed over the quality of its models: most easy problems are over by
    # then.
    EARLY_TRIALS = 10
    POOR_HIT_RATE = 0.4  # Below this, steps along single axes are considered.
    # Models of the parts err by the radius more than by their samples, so that shrinks after so many poor steps in a
    # row.
    POOR_IF_COMPOSED, SHRINK_IF_COMPOSED = 2, 0.6
    # With more parts × variables than this, the curvature is costly, and is found only after so many results.
    COSTLY_ENTRIES, RESULTS_IF_COSTLY = 10_000, 5

    # With limits, and workers enough for a gradient in each round:
    BOLD_START = 3  # The first radius is so many times the usual, since shorter steps are tried as well.
    MOST_MARGIN = 2  # Each further step keeps a random margin from the limits, of up to so many errors.

    # A step that is not worth a trial shrinks the radius at no cost.
    SHORTEST_STEP = 1e-3  # Radii.
    SHRINK_AFTER_SHORT_STEP, SHRINK_AFTER_NO_STEP = 0.1, 0.25
    IDLE_STEPS = 3  # It ends after so many in a row that predict too little, or after one if its models are trusted.
    ENLARGEMENT, MOST_ENLARGEMENTS = 10, 3  # Of the radius, if that is why a step predicts too little.
    MOST_TIES = 3
    LEAST_CHANGE = 2  # With noise, it ends when f changes by fewer standard deviations over one radius.

    EXPECTED_FAILURES = 3  # A step that fails at an edge shrinks the radius only after so many failed points in a row.
    SHRINK_ON_GOING_BACK = 0.5
    REACHES_RADIUS = 0.9  # A step that uses less of its radius ends at the model's own minimum.


class Fitting:
    """For members/trust_region/local_model.py."""

    # How many samples a model uses.
    OVERSAMPLING, MOST_FOR_QUADRATIC = 3, 120  # So many times a quadratic's coefficients, while that is cheap;
    PER_VARIABLE, MOST_PER_VARIABLE = 4, 200  # in more variables, so many for each.
    FARTHEST = 1e6  # Radii. Samples beyond are not used.
    MOST_PATTERNS = 6  # Sets of samples that have values of different functions. Each costs a factorisation.

    # A gradient is poorly known if its variance is above the first number, and its error above that share of itself.
    STRICT_LIMITS, LENIENT_LIMITS = (0.03, 0.03), (3.0, 0.3)
    UNKNOWN_VARIANCE = 1e6  # No sample lies in such a direction.


class Radius:
    """For members/trust_region/radius_rule.py."""

    DISASTROUS_RATIO, LOW_RATIO, HIGH_RATIO = -3, 0.1, 0.7
    HIT_RATIOS = (0.5, 1.5)  # A step *hits* if ρ is between these.
    EXACT_HIT = 0.1  # |ρ − 1| below this.

    GROWTH = 2
    ROOM_TO_KEEP = 3  # A good step of at least 1 / this radii never shrinks the radius.
    SHRINKS_AFTER_HIT = 6
    SHRINK_AFTER_DISASTER = 0.6
    SHRINK_AFTER_FAILURE, FAILED_STEP_MARGIN = 0.8, 1.2

    # The radius shrinks by a factor of e in n / rate gentle shrinks.
    COMPOSED_RATE, EARLY_RATE, LATE_RATE = 2.0, 1.0, 0.5
    MOST_SHRINK = 0.3

    HIT_MEMORY = 6  # Steps.
    WELL_INSIDE, INSIDE = 0.5, 0.9  # Lengths of steps, in radii, that end at the model's own minimum.
    EXACT_HITS_IF_SMOOTH = 3

    # The errors are noise if those of so many poor steps in a row are still this share of those of steps so much
    # longer.
    NOISE_STEPS, NOISE_SHARE, MUCH_LONGER = 6, 0.3, 100
    REMEMBERED_ERRORS = 200


class Shape:
    """For members/trust_region/ellipsoid.py."""

    # Integer variables, in steps of their lattice.
    FIRST_INTEGER_REACH = 1.2  # The first ellipsoid holds the next values.
    LEAST_INTEGER_REACH = 0.55  # Rounding then moves the variable.
    FINE_REACH = 8  # With so many values along a half-axis, it is as good as continuous.
    REPLACING_REACH = 0.2  # Radii. If all integers are so fine, rounding them calls for no more than this.
    UNDECIDED = 0.05  # A step that ends this far from a whole number is also tried with the next.
    VIOLATION_DIGITS = 4  # Roundings whose modelled violations agree to so many decimals are compared by f.

    # Reshaping.
    MOST_STRETCH = 1e5  # Of the longest axis over the shortest.
    MOST_PULL = 3.0  # On the logarithm of a curvature.
    SLOPE_FLOOR = 0.1  # Where the slope outweighs the curvature, the shape stays.
    FIRST_RATE = 0.5  # The first reshapings go this share of the way, and later ones 1/n for each step,
    SAMPLES_PER_STEP = 2  # or for so many new samples. After a round that renews the whole model, it goes all the way.
    RELAXING_RATE, RELAXING_HIT_RATE = 0.05, 0.3  # How fast it turns back into a ball, and below which hit rate.


class Geometry:
    """For members/trust_region/geometry.py."""

    LENGTHS = (0.85, 1)  # Radii. The length is random, so that no point is proposed twice.
    LEAST_MOVE = 0.02  # Radii. If there is less room on both sides, the point is of no use.
    EQUAL_ROOM = 0.7  # The sides are equally good if the shorter move is this share of the longer.


class Penalty:
    """For members/trust_region/merit.py."""

    # The weights.
    SAFETY = 2  # A weight is this multiple of the least that would do.
    LEAST_SHARE_OF_SLOPE = 0.1  # With no active constraint the weight follows the objective's slope.

    BARRIER_TIGHTENING = 0.1
    BLIND_BREACH = 0.1  # The barrier of an inequality that shows no room, as a share of its change within one radius.
    RESTORING_MARGIN = 0.3  # A restoring step aims inside each broken inequality, by this share of its violation.


class Restoring:
    """For members/trust_region/restoration.py."""

    LEAST_PATIENCE, PATIENCE_PER_VARIABLE = 3, 0.5  # Steps between attempts.
    PROGRESS = 0.5  # An attempt, or the steps between two, must leave no more than this share of the violation.
    RAPID_PROGRESS = 0.1  # Then the next attempt follows at once.
    MOST_FAILURES = 3  # Attempts in a row.
    # A search may converge just outside a limit. It then steps inside, by these shares of what the constraint changes
    # in one radius, in turn.
    CLEARANCES = (1e-6, 1e-4, 1e-2)


class Margins:
    """For members/trust_region/guards.py."""

    # Errors and margins are shares of what a constraint changes within one radius.
    FIRST_ERROR, LEAST_ERROR, MOST_ERROR = 0.03, 1e-7, 0.5
    ERROR_RATE = 0.4  # Of the moving average.
    STEP_SAFETY, MODEL_SAFETY = 1.5, 3.0  # Errors. A point that serves the models is of little use if it fails.
    RELAXATION = 0.2
    LEAST_LENGTH = 0.2  # Radii. The error of a shorter step counts as that of one so long.
    PROJECTIONS = 8


class Edges:
    """For members/trust_region/edge_steps.py."""

    # In standard deviations of the edge's position.
    STEP_SAFETY = 0.2
    MODEL_SAFETY = 1.5  # Of points that serve the models, and are of no use if they fail.

    MUCH_MORE = 4  # Times the decrease.


class LongSteps:
    """For members/trust_region/axis_steps.py."""

    GROWTH, SHRINK = 2.0, 0.35
    FIRST_CHANCE, CHANCE_RATE = 0.5, 0.5  # Of success, and how fast its moving average follows the results.
    GAIN_RATE = 0.25  # Of the moving average of what the models' trials gain.
    LEAST_SHARE = 0.5


class Roughness:
    """For members/trust_region/roughness.py."""

    MISSES = 3
    SHARE_OF_STEP = 0.01
    SHARE_OF_ERROR = 0.25  # A function is rough if this share of its error remains,
    MATTERS = 0.02  # and that error was at least this share of what it changes in a step.
    RETEST_FACTOR = 10  # The next test waits until the steps are so many times shorter.


class Rounds:
    """For members/trust_region/extras.py."""

    LADDER = (0.4, 2.5, 0.15, 6.0, 0.65, 1.6, 0.05, 4.0)  # In radii, the most useful first.
    JITTER = (0.85, 1.15)  # Each rung is multiplied by a random factor, so that no point is proposed twice.
    RUNG_EVERY = 2  # Points.

    SCATTERS = (0.5, 1.2)  # A scattered point lies between these shares of the step's length from its end,
    LEAST_LENGTH = 0.1  # as if the step were at least so many radii long.
    GRADIENT_SCATTERS = (0.05, 0.15)  # The same, if a round is to give accurate slopes of the limits.
    SHARE_OF_MODEL = 0.6  # One round renews no more of a model's samples.

    LEAST_RUNGS = 3  # With fewer results, the step's own included, the usual rule sets the radius.
    BEYOND_BEST_RUNG = 1.3
    LEAST_SHARE_OF_STEP = 0.5  # A short rung may win by luck, and a narrow scatter sees only the ripples.


# The other members.


class Surfaces:
    """For members/response_surface.py."""

    MOST_SAMPLES = 200
    LEAST_SAMPLES_PER_VARIABLE = 3
    REACH = 2.5  # Radii. Farther samples are not used, unless there are too few others.
    SAME_BASIN = 2  # Radii.
    REPEAT_EVERY = 2  # The centre is tried twice after every so manyth move, which keeps the noise known.
    KERNEL_TRIES, KERNEL_FACTOR = 2, 4.0  # At each move.
    MOST_JUDGED = 24  # Functions, by which the kernel is chosen.
    EXACT = 1e-3  # A function whose noise is a smaller share of its change over one radius has none.

    LEAST_CHANGE = 3.0  # Over one radius, in standard deviations of the noise. Else the radius grows by this factor:
    GROWTH = 2.0
    MOST_RESIZING = 1.3  # For balance, at one move.
    AS_GOOD_AS_TRIED = 0.3  # Radii. A sample this near to the model's minimum shows what the value there is.
    CAUTION = 1.0  # The best sample has the least estimate + this × its standard error.

    MORE_MARGIN = 0.5  # Standard errors, beyond those that the answer needs.
    ROUGH_MARGINS, ROUGH_TRIES = (0.3, 1.8), 3  # Standard deviations; and points after each move.


class Acquisition:
    """For members/global_model.py."""

    FIRST_SAMPLES = 4  # Beyond one for each variable.
    MOST_MODELLED = 150  # Points: the best ones, up to two thirds, and then the latest.
    MOST_PENDING = 100
    CELL = 0.02  # With one objective, of the points in a cell so wide only the best is modelled.
    MOST_CELLS = 2000

    # The reference point, in units in which the front spans 0 to 1. With two objectives, every so manyth trial has a
    # far one, which looks beyond the front's ends. With more, that only finds points which are barely undominated.
    REFERENCE, FAR_REFERENCE, FAR_EVERY = 1.2, 2.5, 4

    CANDIDATES, RANDOM_SHARE = 160, 0.25
    GENERATIONS, PARENTS, CHILDREN = 3, 5, 60
    MORE_WITH_CHOICES = 2  # Times as many candidates and children.


class Forecasts:
    """For members/forecast.py."""

    MOST_CONSTRAINTS = 12  # Of more, those that are most often broken are modelled.
    RETUNE_GROWTH, RETUNE_EVERY = 1.2, 50  # The models are tuned when the results have grown so, or by so many.
    LEAST_SPREAD = 1e-6  # Of one objective, as a share of its whole range.
    DRAWN_IN_ABOVE = 3.0  # In units of the front's span, or of a constraint's median size.
    DRAWS, MOST_PARTS = 6, 2500  # The draws come in opposite pairs. With more parts, they would take too long.


class Cma:
    """For members/cma_es.py."""

    TRUSTED_CORRELATION = 0.85  # Kendall's τ.
    FIRST_AGREEMENT, AGREEMENT_MEMORY = 0.5, 5
    POINTS_PER_FIRST_RESULT = 50  # The surrogate is first consulted after one result, and one more for so many points.

    # A run ends if its best values have not fallen over 10 + 30n/λ generations, as in the tutorial's appendix B.3,
    LEAST_GENERATIONS, TRIALS_PER_VARIABLE = 10, 30
    FLAT_GENERATIONS, FLAT = 6, 1e-13  # or are equal to rounding over a few,
    LEAST_SPREAD, MOST_SPREAD = 1e-12, 1e50  # or if it has collapsed or diverged.


class Sampling:
    """For members/sampler.py."""

    LOW_BIAS = 0.02
    UNIFORM_PER_VARIABLE = 10  # The first samples are uniform: distance alone would crowd them into the corners.
    LARGEST_BATCH, SAMPLES_PER_BATCH_SIZE = 4, 50  # Later samples are chosen a few at a time, which is cheaper.

    # In more variables than this a tree is no faster than a scan, so there are fewer candidates and a smaller map.
    FEW_VARIABLES = 6
    CANDIDATES, CANDIDATES_IF_MANY = 64, 8  # For each point that is taken.
    MAP_SIZE, MAP_SIZE_IF_MANY = 50_000, 2000
    UNINDEXED = 200  # The tree is built anew after so many points.

    NEIGHBOURS_PER_VARIABLE, LEAST_NEIGHBOURS, SAMPLES_PER_NEIGHBOUR = 3, 2, 4  # That a basin's sample must be below.
    SPACING_NEIGHBOURS = 3
    KEPT_FALLBACKS = 200


class Lines:
    """For members/axis_search.py."""

    POINTS_PER_AXIS = 120
    CONFIRM_AFTER = 4  # Points on each axis, after which additivity is tested once more.
    NEW_LOW = 1e-3  # It lies this share of (median − lowest) below the lowest value.
    VERTEX_LENIENCY = 10  # A vertex need promise only so many times less.
    INTERVAL_EVERY = 4  # Each so manyth point is an interval's middle, whatever the parabolas promise.
    MIDDLE = (0.45, 0.55)  # It is random, so that a period of the function cannot hide its minima.
    LEAST_INTEGER_WIDTH = 1.01  # In steps of the lattice. A narrower interval holds no new whole number.


class Additivity:
    """For members/additivity_test.py."""

    TOLERANCE = 1e-3  # The interaction may be this share of the median change along an axis.
    DEVIATIONS, CLEAR = 1.5, 0.5  # Of the noise, for each variable; and the most that this may be of that change.


class Settling:
    """When a fit gets a stencil for its standard errors (differencing.py)."""

    # A gain matters if it is above this share of one observation's mean loss: a fifth of a standard error.
    LEAST_GAIN = 0.04
    PATIENCE = 2, 2  # So many trials for each variable, and so many more, must bring no such gain.
    ROUNDS = 2  # And at least so many for each worker.
    MOST_SHARE = 0.25  # No further stencil begins while the earlier ones have had more than this share of the trials.
