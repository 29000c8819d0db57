"""Ask/tell Differential Evolution for expensive black boxes."""
