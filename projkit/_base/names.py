"""The names of projkit and its commands. This imports nothing, so ``--help`` can afford it."""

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
