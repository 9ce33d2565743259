#pragma once

#include <string_view>

/// The figures that Schulzrinne's thesis (1993) prints. A row is its label, a colon, and its cells.
namespace hoplax::thesis {

// tau: FIFO with 5, 50 and 90 nodes, LIFO, HL, ML
inline constexpr std::string_view table_3_2 = R"(4: 4.66 9.35 9.66 32.2 33.0 16.0
5: 2.55 6.24 6.48 28.1 27.5 12.7
6: 1.55 4.24 4.47 24.9 22.9 10.1
7: 1.28 3.11 3.28 22.3 18.1 8.11
8: 1.39 2.58 2.78 20.2 15.2 6.46
9: 1.56 2.47 2.68 18.4 12.0 5.11
10: 1.73 2.58 2.78 16.8 9.14 4.04
11: 1.84 2.80 3.02 15.6 6.57 3.14
12: 1.90 3.02 3.23 14.6 4.41 2.43
13: 1.94 3.31 3.45 13.7 2.65 1.84
14: 1.96 3.40 3.61 13.0 1.41 1.38
15: 1.96 3.51 3.77 12.4 0.605 1.02
16: 1.97 3.66 3.89 12.0 0.211 0.740
17: 1.97 3.66 3.98 11.6 0.094 0.532
18: 1.97 3.76 4.01 11.4 0.059 0.387
19: 1.97 3.80 4.09 11.2 0.047 0.305
20: 1.97 3.78 4.05 11.1 0.050 0.296
21: 1.97 3.79 4.05 11.3 0.069 0.459
50: 1.97 3.81 4.14 12.7 0.129 0.905)";

// alpha and beta: FIFO, LIFO, HL, ML
inline constexpr std::string_view table_3_3 = R"(0 1: 1.99 10.5 0.0317 0.21
0.2 1: 1.92 11.0 0.114 1.36
0.33 1: 1.98 11.5 0.230 2.99
0.4 1: 2.01 11.6 0.288 3.83
0.5 1: 2.30 12.1 0.438 5.96
0.6 1: 2.66 12.5 0.560 7.38
0.66 1: 3.23 12.7 0.697 9.15
0.75 1: 4.31 13.2 0.848 11.2
1 1: 6.26 14.0 1.18 13.9
1 1.5: 3.05 11.6 0.621 9.05
1 2: 2.41 11.4 0.378 5.90
1 2.5: 2.77 11.5 0.240 3.75
1 3: 3.14 11.8 0.158 2.28
1 5: 3.82 12.5 0.0744 0.33
1 50: 3.81 13.1 0.129 0.91)";

// discard: FIFO, LIFO, HL, ML
inline constexpr std::string_view table_3_4 = R"(never: 3.81 13.1 0.129 0.905
expired: 1.99 10.5 0.032 0.210
age: 1.92 10.5 0.032 0.210
wait: 2.47 11.1 0.047 0.296)";

// M and d: FIFO, LIFO, HL, ML, with Poisson arrivals
inline constexpr std::string_view table_3_5 = R"(1 7: 0.720 6.72 0.720 0.720
1 10: 0.200 4.84 0.200 0.200
1 16: 0.0150 2.88 0.0150 0.0150
2 10: 1.72 9.45 0.501 0.645
2 15: 0.342 6.17 0.0515 0.0768
2 21: 0.0396 4.02 0.00364 0.00578
5 20: 2.01 10.06 0.0304 0.208
5 25: 0.617 7.92 0.00289 0.0248
5 33: 0.0624 5.92 0 0.00081
10 33: 2.54 11.2 0.00106 0.137
10 40: 0.720 8.39 0.00080 0.00860
10 49: 0.110 5.89 0 0.00051)";

// policy and deadline: the mean and the 99.9th percentile for 1, 2, 3 and 4 hops
inline constexpr std::string_view table_3_6 = R"(fifo 50ms: 2.60 27.7 4.99 36.2 7.28 45.3 9.84 54.5
hl 30ms: 4.87 30.9 4.94 32.8 4.99 35.3 4.03 39.4
hl 50ms: 5.29 39.9 4.93 38.5 4.83 35.8 3.35 30.8
hl 100ms: 5.50 59.3 4.92 56.1 4.82 53.2 3.10 27.3
tp 50ms: 4.47 59.9 4.54 59.4 5.05 57.6 4.26 31.2
lhf 50ms: 5.18 70.0 5.20 68.6 5.59 67.3 4.31 33.4
ml 50ms: 4.14 58.5 4.88 102 5.43 119 5.21 128
lifo 50ms: 2.74 203 5.07 254 7.37 287 9.83 307
fifo+ 50ms: 3.23 35.6 4.98 36.4 6.44 36.1 7.76 35.7
wfq 50ms: 2.65 45.3 4.74 60.3 7.51 65.9 9.65 80.6)";

// bytes on the wire, and whether the thesis simulated or measured: as in Table 3.6
inline constexpr std::string_view table_4_2 = R"(300 simulation: 0.5 5.0 1.0 6.7 1.4 8.8 1.8 10.8
300 network: 0.8 1.0 1.0 12.7 1.7 13.8 1.9 17.7
600 simulation: 10.2 346 19.0 444 26.5 511 37.3 528
600 network: 10.7 362 20.8 492 28.7 545 38.3 559)";

// policy, and the hop count that all flows state: the mean, p90, p99 and p99.9
inline constexpr std::string_view table_4_3 = R"(fifo: 60.5 80.1 162.5 243.0
hl 5: 77.0 125.9 312.0 423.4
hl: 55.5 64.8 99.9 133.5)";

// as in Table 3.6
inline constexpr std::string_view table_4_4 = R"(fifo: 18.6 370 57.6 529 73.5 590 87.1 608
hl 200ms: 26.3 515 59.9 632 59.9 632 81.4 661
hl 400ms: 26.4 500 56.9 584 65.9 553 74.7 599)";

// arrivals, policy and overflow: mean wait, loss, mean loss run (the middle of each interval)
inline constexpr std::string_view table_5_4 = R"(geometric fifo tail: 1.985 0.3837 2.499
geometric fifo front: 1.350 0.3837 2.499
geometric lifo tail: 1.985 0.3837 2.499
geometric lifo front: 0.868 0.3837 2.498
poisson fifo tail: 2.417 0.341 1.603
poisson fifo front: 1.583 0.341 1.603
poisson lifo tail: 2.417 0.341 1.603
poisson lifo front: 0.551 0.341 1.604)";

}  // namespace hoplax::thesis
