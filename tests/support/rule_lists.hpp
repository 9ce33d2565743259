#pragma once

#include <string>
#include <vector>

namespace hoplax::test {

/// Filters as an operator writes them, in turn on ports, port ranges, hosts, nets and DSCP. Of a
/// Workload's packets, the last matches all, and the others none.
std::vector<std::string> operators_filters(std::size_t count);

/// The same, but each is on two fields, which is the hard case for a classifier.
std::vector<std::string> two_field_filters(std::size_t count);

/// Filters for [[drop]] rules, in turn on nets and hosts of either family and on ports. They match
/// none of a Workload's packets.
std::vector<std::string> blocking_filters(std::size_t count);

}  // namespace hoplax::test
