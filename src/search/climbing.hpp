#pragma once

#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// By coordinate, the length of a radian at a stage, or the prior's width if that is shorter.
std::vector<double> units_at(Landscape& landscape, std::size_t stage, const Position& point);

/// How many climbers fill a batch.
std::size_t squad_size(const Landscape& landscape);
/// Deals points into squads that begin at a stage.
void add_squads(const Landscape& landscape, const Squad& pattern, std::span<const Position> points,
                std::vector<Squad>& squads);

[[nodiscard]] bool has_arrived(const Landscape& landscape, const Squad& squad);
/// One iteration of damped Fisher scoring for each climber that is not resting. Those that cannot
/// come near the height `best` stop early. Not collective.
void climb(Landscape& landscape, double best, Squad& squad);

/// Where a climber that has arrived stands; nothing if the data are impossible there.
std::optional<Peak> peak_of(const Space& space, const Climber& climber);

}  // namespace qhl
