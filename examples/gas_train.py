"""A gas through a compressor, a cooler and a valve."""

import jaxeos as jx

gas = {"methane": 82, "ethane": 8, "propane": 5, "butane": 3, "pentane": 1, "CO2": 1}
model = jx.model("tc-pr", list(gas), kij="predicted")
efficiency = 0.78  # The compressor's, isentropic.

inlet = jx.stream(model, list(gas.values()), flow=100.0, T=300, P=30e5)
ideal = jx.stream(model, inlet.z, P=90e5, S=inlet.s)
work = (ideal.h - inlet.h) / efficiency
compressed = jx.stream(model, inlet.z, flow=inlet.flow, P=90e5, H=inlet.h + work)
cooled = jx.stream(model, inlet.z, flow=inlet.flow, P=89e5, T=290)
throttled = jx.stream(model, inlet.z, flow=inlet.flow, P=30e5, H=cooled.h)

print(f"The compressor takes {inlet.flow * work / 1e3:.0f} kW and gives {compressed.T:.0f} K.")
print(f"The cooler removes {inlet.flow * (compressed.h - cooled.h) / 1e3:.0f} kW.")
print(f"After the valve:\n{throttled}")
