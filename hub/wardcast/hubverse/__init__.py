"""The hubverse format: config, target data and model output."""
