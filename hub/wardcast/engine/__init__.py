"""Making the forecasts of a run: `planning` lists the tasks, `executors` run them, and `tasks` does one."""
