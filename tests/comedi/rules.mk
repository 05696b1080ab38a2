# make test-comedi    the daemon on the kernel's own Comedi drivers, in a virtual machine

GUEST_KERNEL = build/guest-kernel

.PHONY: test-comedi guest-programs
test-comedi:
	@packaging/install-packages build test comedi
	@$(SUBMAKE) guest-programs $(GUEST_KERNEL)/vmlinuz
	GCLAMP_BUILD=$(BUILD) $(PYTHON) -m pytest -q tests/comedi $(PYTEST_FLAGS)

guest-programs: all $(BUILD)/tests/unit/test_devices $(BUILD)/tests/comedi/cell

$(BUILD)/tests/comedi/cell: $(BUILD)/obj/tests/comedi/cell.o
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ -lcomedi -lm

$(GUEST_KERNEL)/vmlinuz:
	tests/comedi/fetch-kernel $(@D)
