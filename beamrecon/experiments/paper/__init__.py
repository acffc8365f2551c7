"""The paper's figures and claims, made from saved trials."""
