// A backbone: its nodes, and the links between them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/base/bad_input.h"

namespace ringcast::plan {

inline constexpr std::size_t kMaxNodes = 20'000;
inline constexpr std::size_t kMaxLinks = 100'000;
inline constexpr std::size_t kMaxNameBytes = 1024;

struct Coordinates {
  double latitude = 0;
  double longitude = 0;

  bool operator==(const Coordinates&) const = default;
};

struct Node {
  std::string id;     // Unique, and valid UTF-8.
  std::string label;  // The id, if the file gives none.
  std::optional<Coordinates> coordinates;

  bool operator==(const Node&) const = default;
};

// All the parallel links between two nodes. Each carries its speed in both directions.
struct Link {
  std::uint32_t a = 0;  // Less than `b`.
  std::uint32_t b = 0;
  std::uint32_t parallel = 1;
  double bits_per_second = 0;  // Of all together; 0 unless that of each is known.

  bool operator==(const Link&) const = default;
};

// Nodes are in order of id and links in order of their ends, so a file's own order changes nothing.
struct Network {
  std::string name;
  std::vector<Node> nodes;
  std::vector<Link> links;

  bool operator==(const Network&) const = default;
};

// What a reader passed over or assumed in one file.
using Warnings = std::vector<InputProblem>;

}  // namespace ringcast::plan
