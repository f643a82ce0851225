"""Real servers on loopback."""

from benchmarks.harness.servers import ROOT, Explorer, Nginx, Process, Redis, eventually, free_port, program

__all__ = ["ROOT", "Explorer", "Nginx", "Process", "Redis", "eventually", "free_port", "program"]
