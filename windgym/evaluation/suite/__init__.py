"""The benchmark of RL algorithms: fixed tasks, fixed budgets, and one score."""
