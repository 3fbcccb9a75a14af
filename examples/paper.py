"""DQN against sliding mode on a DFIG's converter, with the figures and tables for a paper.

It writes report.pdf, table.tex, steps.pdf, steps.tex and spectra.pdf, in about a minute.
"""

import gymnasium as gym
import torch
from stable_baselines3 import DQN

import windgym

ENV = "WindDFIG-Switched-v0"

torch.set_num_threads(1)  # a network this small is slower on more
settings = {"learning_rate": 2e-3, "gamma": 0.9, "batch_size": 256, "train_freq": 16}
model = DQN("MlpPolicy", gym.make(ENV), target_update_interval=1000, seed=0, **settings)
model.learn(150_000)

policies = {"DQN": model, "Sliding mode": "hysteresis", "PI with modulation": "pi"}

# The same unseen episodes for all: distortion and switching frequency, with 95 % intervals.
result = windgym.compare(ENV, policies, episodes=32)
print(result)
result.save_report("report.pdf", overwrite=True)
result.save_report("table.tex", overwrite=True)  # \usepackage{booktabs}, and \input{table}

# Rise time, overshoot and settling time.
steps = windgym.compare(ENV, policies, scenario="steps")
steps.save_report("steps.pdf", overwrite=True)
steps.save_report("steps.tex", overwrite=True)

# Each figure of a report is also a Matplotlib figure.
figure = windgym.compare(ENV, policies, scenario="rated").figures()["spectra"]
figure.axes[0].set_xlim(20, 10_000)
figure.savefig("spectra.pdf")
