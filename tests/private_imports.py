"""An import-linter contract: a package imports no private module of another."""

from importlinter import Contract, ContractCheck, fields, output


class PrivateImports(Contract):
    """A module is private if a part of its name starts with an underscore."""

    packages = fields.ListField(subfield=fields.StringField())
    shared = fields.StringField()

    def check(self, graph, verbose):
        breaches = [
            f"{importer} -> {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if "._" in imported
            and not within(imported, self.shared)
            and self.package_of(imported) != self.package_of(importer)
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def package_of(self, module):
        return next((name for name in self.packages if within(module, name)), None)

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach, bold=False)


def within(module, package):
    return f"{module}.".startswith(f"{package}.")
