"""The names that projkit itself takes. This imports nothing, so ``--help`` can afford it."""

DISTRIBUTION = "projkit-rrr"

COMMANDS = {
    "solve": "Search for a solution, and verify it.",
    "generate": "Plant an instance, and say what was planted.",
    "compare": "Compare iterators and settings over the same trials.",
    "suite": "Compare schemes on a whole suite of instances.",
    "tune": "Search for better settings.",
    "resume": "Go on from a checkpoint.",
    "reproduce": "Rerun published tables of results.",
    "export": "Write an instance in another solver's format.",
    "plugins": "List what the installed plugins provide.",
    "new-plugin": "Write a working plugin to start from.",
}

# No plugin may take these, which are those of release 68f0931. The lists never grow: a plugin may
# already have any other name, so a later command or option yields to a plugin's.
RESERVED_COMMANDS = (
    *("compare", "export", "generate", "new-plugin", "plugins", "reproduce", "resume", "solve"),
    "tune",
)
RESERVED_OPTIONS = (
    *("adapt", "backend", "beta", "checkpoint", "csv", "files", "help", "iterator", "jobs", "json"),
    *("max_iterations", "out", "plain", "planted", "plot", "scheduler", "seed", "settings"),
    *("threads", "time_limit", "trials"),
)
