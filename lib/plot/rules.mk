LIBRARY_LINKS += -lfontconfig
