"""The estimators, one to a module, each named as its file in configs/method."""
