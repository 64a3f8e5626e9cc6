// Keeps what the rings have learned over a restart, in a file beside the indexes.
#pragma once

#include <thread>

#include "storage/partition/ram_store.h"
#include "storage/volume/index_folder.h"

namespace ringcast::storage {

std::optional<ring::Memory> read_titles(const IndexFolder& folder);
void write_titles(const IndexFolder& folder, const ring::Memory& memory);
// Writes them now and then, and once more when it is stopped. The folder may be null.
std::jthread keep_saving_titles(RamStore& ram, std::function<FolderPtr()> folder_now);

}  // namespace ringcast::storage
