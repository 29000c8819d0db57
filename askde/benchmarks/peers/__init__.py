"""askde beside its peers: one harness counts every evaluation, and one score rates every run."""
