"""The example survey, installed as beamrecon.examples."""
