"""Limits on input. Each is far above real use, and is there to refuse a runaway file quickly."""

MAX_FILE_BYTES = 256 * 2**20  # the largest public case, of 78,484 buses, takes 26 MiB
MAX_BUSES = 1_000_000
MAX_BUS_NUMBER = 2**53 - 1  # beyond this, neighbouring whole numbers share one float
MAX_NESTING = 40  # brackets, signs and `if` blocks inside each other
MAX_TOKENS = 500_000  # words and signs of a case file, apart from rows of plain numbers
MAX_COMPUTED_VALUES = 100_000_000  # all that the statements of one case file build or copy
MAX_CELLS = 10_000_000  # of a workbook or a folder of CSV files; 78,484 buses take 2,800,000
MAX_PIECES = 1_000  # smooth pieces of one generator's cost
MAX_STEPS = 100_000  # steps of one tap or capacitor
MAX_DEVICES = 100  # in one study
MAX_POPULATION = 10_000
MAX_RUNS = 10_000  # of one algorithm
MAX_EVALUATIONS = 100_000_000  # in one run
MAX_TABLE_LINES = 100_000  # of a paper's table of settings
MAX_TABLE_COLUMNS = 200
MAX_WORKERS = 1_024  # local processes
MAX_POINTS = 500  # on a front
MAX_SCENARIOS = 200  # listed in a study file, or representative of a profile
MAX_PROFILE_ROWS = 200_000  # five years of quarter hours
MAX_PROFILE_CELLS = 10_000_000  # a year of hours for a thousand buses
MAX_BUSES_A_DAY = 250_000  # buses times the rows of a day, which a battery makes one problem
MAX_OUTAGES = 100_000
MAX_OUTAGE_RULES = 10_000  # such as SINGLE BRANCH, in one .con file
MAX_LOAD_CHANGES = 1_000_000  # in one change table, counted by bus
MAX_OVERLOAD_STEPS = 20
MAX_STATES = 10_000_000  # scenarios × (outages + 1)
