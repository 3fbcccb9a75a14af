"""Drawing the episodes so far, for `render_mode`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windgym.adapters.batch import Batch

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 10}


class Viewer:
    """Keeps the traced signals of each episode of a batch since its reset."""

    def __init__(self, batch: Batch, title: str) -> None:
        self._traces, self._title = batch.simulator.task.traces, title
        self._names = batch.simulator.task.traced_signals
        self._histories: list[list[list[float]]] = [[] for _ in range(batch.size)]
        self._window_open = False

    def record(self, batch: Batch, lanes: Iterable[int] | None = None) -> None:
        """Add the batch's present to the histories of these lanes, or of all."""
        columns = batch.signals[[batch.signal_names.index(name) for name in self._names]].T.tolist()
        for lane in range(len(columns)) if lanes is None else lanes:
            if columns[lane][0] == 0:  # t: a new episode
                self._histories[lane].clear()
            self._histories[lane].append(columns[lane])

    def picture(self, lane: int) -> NDArray[np.uint8]:
        """Return an RGB image of one episode's traces."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        from windgym.report.traces import episode_figure

        recording = dict(zip(self._names, np.array(self._histories[lane]).T, strict=True))
        canvas = FigureCanvasAgg(episode_figure(recording, self._traces, self._title))
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]

    def show(self) -> None:
        """Show the first episode in a window, if there is a screen."""
        from matplotlib import pyplot

        window = pyplot.figure(self._title)
        window.clear()
        axes = window.add_axes((0, 0, 1, 1))
        axes.imshow(self.picture(0))
        axes.set_axis_off()
        self._window_open = True
        if window.canvas.required_interactive_framework:
            pyplot.pause(1e-3)

    def close(self) -> None:
        if self._window_open:
            from matplotlib import pyplot

            pyplot.close(self._title)
            self._window_open = False
