// GraphML: XML whose <key> elements name the <data> of graphs, nodes and edges.
#include "core/media/dash_xml.h"
#include "core/plan/formats.h"
#include "core/plan/input_text.h"
#include "core/plan/topology.h"

namespace ringcast::plan {
namespace {

using media::child_named;
using media::children_named;
using media::is_named;
using media::text_of;

// The parsed tree takes up to 128 bytes for each, however short it is.
constexpr std::size_t kMaxTags = 5'000'000;

// Empty unless the XML declaration names one.
std::string declared_encoding(std::string_view text) {
  pugi::xml_document declaration;
  text = trim(text);
  text = text.substr(0, text.find('>') + 1);
  declaration.load_buffer(text.data(), text.size(), pugi::parse_declaration | pugi::parse_fragment,
                          pugi::encoding_utf8);
  return declaration.child("xml").attribute("encoding").value();
}

// Comments and CDATA sections cut an element's text into pieces.
std::string text_within(pugi::xml_node element) {
  std::string text;
  for (const pugi::xml_node child : element) text += child.value();
  return text;
}

class GraphmlReader {
 public:
  GraphmlReader(std::string_view text, NetworkBuilder& builder)
      : text_(text), lines_(text), builder_(builder) {}

  void read() {
    if (static_cast<std::size_t>(std::ranges::count(text_, '<')) > kMaxTags)
      throw BadFile(concat("has more than ", kMaxTags, " tags"));
    pugi::xml_document document;
    const pugi::xml_parse_result parsed =
        document.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed)
      throw BadFile(concat("the XML is malformed: ", lowered(parsed.description())),
                    lines_.line_at(parsed.offset));
    const pugi::xml_node root = document.document_element();
    if (!is_named(root, "graphml"))
      refuse(root, concat("is XML, but its root is ", quote(root.name()), " and not 'graphml'"));
    for (const pugi::xml_node key : children_named(root, "key")) declare(key);
    const std::vector<pugi::xml_node> graphs = children_named(root, "graph");
    if (graphs.empty()) refuse(root, "there is no <graph>");
    if (graphs.size() > 1) refuse(graphs[1], "there is a second graph; a file may hold one");
    builder_.describe(attributes_of(graphs.front(), "graph"));
    read_graph(graphs.front(), 1);
  }

 private:
  void declare(pugi::xml_node key) {
    const std::string_view id = text_of(key, "id");
    const std::string name = lowered(key.attribute("attr.name").as_string(key.attribute("id").value()));
    names_.emplace(id, name);
    if (++keys_ > kMaxAttributes) refuse(key, concat("there are more than ", kMaxAttributes, " keys"));
    const pugi::xml_node initial = child_named(key, "default");
    if (!initial || !is_meaningful(name)) return;
    if (text_within(initial).size() > kMaxNameBytes)
      refuse(initial, concat("a default is longer than ", kMaxNameBytes, " bytes"));
    const std::string_view domain = key.attribute("for").as_string("all");
    for (const std::string_view kind : {"graph", "node", "edge"}) {
      if (domain == kind || domain == "all") defaults_[kind][name] = text_within(initial);
    }
  }

  Attributes attributes_of(pugi::xml_node element, std::string_view kind) {
    Attributes attributes = defaults_[kind];
    pugi::xml_node drawn_label;
    for (const pugi::xml_node data : children_named(element, "data")) {
      const std::string_view key = text_of(data, "key");
      const auto declared = names_.find(key);
      attributes[declared == names_.end() ? lowered(key) : declared->second] = text_within(data);
      if (!drawn_label)
        drawn_label = data.find_node(
            [](pugi::xml_node part) { return is_named(part, "NodeLabel") || is_named(part, "EdgeLabel"); });
    }
    // yEd keeps a label within the element's drawing.
    if (drawn_label && trim(attributes["label"]).empty()) attributes["label"] = text_within(drawn_label);
    return attributes;
  }

  void read_graph(pugi::xml_node graph, std::size_t depth) {
    if (depth > kMaxNesting) refuse(graph, concat("graphs are nested more than ", kMaxNesting, " deep"));
    if (child_named(graph, "locator")) refuse(graph, "the graph is in another file, which is not read");
    const bool is_directed = text_of(graph, "edgedefault") == "directed";
    for (const pugi::xml_node element : graph) {
      const pugi::xml_node nested = child_named(element, "graph");
      if (is_named(element, "node")) {
        builder_.add_node(std::string(text_of(element, "id")), attributes_of(element, "node"),
                          line_of(element), !nested.empty());
      } else if (is_named(element, "edge")) {
        add_edge(element, text_of(element, "source"), text_of(element, "target"),
                 element.attribute("directed").as_bool(is_directed));
      } else if (is_named(element, "hyperedge")) {
        const std::vector<pugi::xml_node> ends = children_named(element, "endpoint");
        if (ends.size() != 2)
          refuse(element, concat("a hyperedge has ", ends.size(), " ends, and a link must have 2"));
        add_edge(element, text_of(ends[0], "node"), text_of(ends[1], "node"), /*is_directed=*/false);
      } else {
        continue;
      }
      if (nested) read_graph(nested, depth + 1);
    }
  }

  void add_edge(pugi::xml_node element, std::string_view source, std::string_view target, bool is_directed) {
    builder_.add_edge({std::string(source), std::string(target), line_of(element), is_directed},
                      attributes_of(element, "edge"));
  }

  std::uint64_t line_of(pugi::xml_node element) { return lines_.line_at(element.offset_debug()); }
  [[noreturn]] void refuse(pugi::xml_node element, const std::string& cause) {
    throw BadFile(cause, line_of(element));
  }

  std::string_view text_;
  LineCounter lines_;
  NetworkBuilder& builder_;
  std::size_t keys_ = 0;
  Attributes names_;                                 // By a key's id.
  std::map<std::string_view, Attributes> defaults_;  // By the kind of element.
};

}  // namespace

void read_graphml(std::string text, NetworkBuilder& builder, Warnings& warnings) {
  // An editor that saves a file as UTF-8 leaves its declaration as it was.
  if (!is_utf8(text)) {
    const std::string encoding = declared_encoding(text);
    const bool is_named_code_page = !encoding.empty() && !istarts_with(encoding, "utf");
    text = is_named_code_page ? convert_text(std::move(text), encoding)
                              : assume_encoding(std::move(text), warnings);
  }
  GraphmlReader(text, builder).read();
}

}  // namespace ringcast::plan
