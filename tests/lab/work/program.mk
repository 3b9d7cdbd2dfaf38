# Five C++ files, which `make -j` compiles at once.
.PHONY: all
all: first.o second.o third.o fourth.o fifth.o

%.o:
	echo 'auto $*(std::pair<int, long> p) { return std::make_pair(p, p); }' | \
	    $(CXX) -include utility -include array -c -o $@ -x c++ -
