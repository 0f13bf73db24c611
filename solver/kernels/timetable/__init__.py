"""The kernels of timetable annealing. solver/primal/timetable/__init__.py describes the method."""
