"""Each kind of zone file, as areas."""
