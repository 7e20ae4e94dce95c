"""The largest input of each kind. Past these, cagenet refuses before it starts a run."""

DEFENDERS = 10_000
DEFENDER_PROCESSES = 256
RADIOS = 256
RADIO_FRAMES = 100_000
EDGES = 200_000
STEPS = 1_000_000
DIRECTIONS = 4096
ROUNDS = 10_000
POLYTOPE_ROWS = 256
OBSTACLES = 100_000
MAGNITUDE = 1e9
FILE_BYTES = 32 * 2**20
TABLE_ROWS = 1_000_000
NESTING = 32
MESSAGE_BYTES = 2**20
PHASE_LETTERS = 300
LATE_MESSAGES = 10_000
CONTROL_BYTES = 64 * 2**20
SWEEP_RUNS = 100_000

# Set before numpy loads. The arrays are tiny, and a pool of threads in every process only slows them.
SINGLE_THREADED = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
