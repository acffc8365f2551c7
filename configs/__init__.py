"""The Hydra configs, installed as beamrecon.configs."""
