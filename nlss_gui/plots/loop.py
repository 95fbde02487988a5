"""The predicted response of a control loop, which the page and the report both draw."""

from nlss_algo.control.tuning import Tuning
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.series import Axis, Figure, Series, Style
from nlss_gui.widgets.theme import Ink


def loop_charts(tuning: Tuning, *, named: bool = False) -> tuple[Chart, Chart]:
    """The rig's output, and the controller's, which has a legend of its own only if it is `named`."""
    loop, new = tuning.plant.loop, tuning.new.response
    sensor, actuator = loop.model.outputs[loop.output], loop.model.inputs[loop.input]
    shown = [("Existing settings", tuning.today.response, Ink.LINEAR)] if tuning.today else []
    shown.append(("New settings", new, Ink.OPTIMIZED))
    outputs = [Series("Setpoint", new.time, new.setpoint, Ink.MEASURED, Style.DASHED)]
    outputs += [Series(name, one.time, one.y, ink, bold=True) for name, one, ink in shown]
    if new.band is not None:
        outputs.append(Series("90 % band", new.time, new.y, Ink.OPTIMIZED, Style.BAND, reach=new.band))
    inputs = [Series(name * named, one.time, one.u, ink) for name, one, ink in shown]
    time = Axis("Time", "s") if loop.model.sample_rate else Axis("Sample", whole=True)
    return (
        Chart(
            "A setpoint step, then a load disturbance",
            Figure(time, Axis(sensor.name, sensor.unit), outputs),
        ),
        Chart(
            "The controller's output, with sensor noise",
            Figure(time, Axis(actuator.name, actuator.unit), inputs),
        ),
    )
