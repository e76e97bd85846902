"""The two schemes of Zhao, Deng, Liu and Lin, "Charging Between PADs" (2024), as baselines."""
