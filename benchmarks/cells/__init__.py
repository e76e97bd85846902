"""The whole supervisor on the built-in vehicle, with a measured cell as its pack or a measured charger in its PADs."""
