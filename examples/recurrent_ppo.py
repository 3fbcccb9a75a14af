"""Train sb3-contrib's RecurrentPPO in the field, and judge it: `pip install sb3-contrib`.

Its LSTM can learn to filter the noisy sensors. `compare` carries its state through each episode.
"""

import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.utils import LinearSchedule

import windgym

ENV, OPTIONS, STEPS = "WindDFIG-v0", {"scenario": "field"}, 400_000


def train(steps=STEPS, seed=0):
    torch.set_num_threads(1)  # a network this small is slower on more
    model = RecurrentPPO(
        "MlpLstmPolicy",
        windgym.make_vec_env(ENV, 64, seed, OPTIONS),
        learning_rate=LinearSchedule(2e-3, 0.0, end_fraction=1.0),
        n_steps=32,
        batch_size=512,
        n_epochs=4,
        gamma=0.95,
        policy_kwargs={"lstm_hidden_size": 32, "net_arch": [32], "log_std_init": -2.0},
        seed=seed,
    )
    return model.learn(steps)


def judge(model):
    return windgym.compare(ENV, {"recurrent": model, "pi": "pi:field"}, episodes=16, **OPTIONS)


if __name__ == "__main__":
    print(judge(train()))
