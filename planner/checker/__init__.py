"""The checker: a second opinion on a cycle, which shares no arithmetic with the cost model or with any search."""
