# Formatters and static checks.
FILES ?= $(sort $(shell find lib drivers daemon client tests -name '*.[ch]'))
PYTHON_SOURCE = $(wildcard client/python/gclamp client/python/examples)

.PHONY: format lint
format:
	clang-format -i $(FILES)

lint:
	@packaging/install-packages build test lint
	@$(SUBMAKE) $(BUILD)/generated/commands.inc
	clang-format --dry-run --Werror $(FILES)
	@echo clang-tidy
	@printf '%s\n' $(filter %.c,$(FILES)) | \
		xargs -r -P$(JOBS) -I{} clang-tidy --quiet {} -- $(SOURCE_FLAGS) -fno-caret-diagnostics
	$(PYTHON) -m flake8
	$(if $(PYTHON_SOURCE),$(PYTHON) -m mypy --strict --cache-dir $(BUILD)/mypy $(PYTHON_SOURCE))
