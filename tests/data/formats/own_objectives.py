def two_objectives(toolbox, run):
    toolbox.weights = (1, -1)
    toolbox.register("evaluate", lambda one: (toolbox.value(one), toolbox.power_mw(one)))
    print("scored")
    (run.folder / "mine.txt").write_text("kept")
    instance = toolbox.instance
    while True:
        toolbox.evaluate(toolbox.rng.integers(0, instance.levels + 1, instance.loci))
