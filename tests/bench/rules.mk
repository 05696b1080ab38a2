# make endure    a ten-minute real-time run with clients coming and going (MINUTES=...)
MINUTES ?= 10

.PHONY: endure
endure:
	@packaging/install-packages build bench
	@$(SUBMAKE) all
	GCLAMP_BUILD=$(BUILD) PYTHONPATH=tests/e2e $(PYTHON) tests/bench/endurance.py $(MINUTES)
