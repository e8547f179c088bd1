"""The import-linter contract that a package is entered only through its `__init__`."""

from importlinter import Contract, ContractCheck, fields, output


class ThroughInit(Contract):
    groups = fields.SetField(subfield=fields.StringField())

    def check(self, graph, verbose):
        broken = [
            f"{importer} -> {imported}: import it from {package}"
            for package in sorted(graph.modules - set(self.groups))
            for imported in graph.find_descendants(package)
            for importer in graph.find_modules_that_directly_import(imported)
            if not f"{importer}.".startswith(f"{package}.")
            and not _is_offered(graph, package, importer, imported)
        ]
        return ContractCheck(kept=not broken, metadata={"broken": broken})

    def render_broken_contract(self, check):
        for line in check.metadata["broken"]:
            output.print_error(line)


def _is_offered(graph, package, importer, imported):
    """Whether this is `from package import module`, of a module that the `__init__` offers so."""

    def through_package(module):
        lines = graph.get_import_details(importer=module, imported=imported)
        return [line["line_contents"].startswith(f"from {package} import") for line in lines]

    return any(through_package(package)) and all(through_package(importer))
