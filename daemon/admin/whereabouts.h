// For `ringcast explain`: a URL's title, rendition and position, and what would be read next.
#pragma once

#include <boost/json/object.hpp>

#include "daemon/site/subject.h"
#include "daemon/viewers/locator.h"

namespace ringcast {

// Adds each of those to the answer, or why it isn't known. `object` is null unless RAM has it.
void add_whereabouts(boost::json::object& answer, Locator& locator, const Subject& subject,
                     const Object* object);

}  // namespace ringcast
