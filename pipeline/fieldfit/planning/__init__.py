"""Link budgets, cell range and dimensioning, on a standard model or a tuned one."""
