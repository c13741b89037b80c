import java.io.FileInputStream;
import org.verapdf.gf.foundry.VeraGreenfieldFoundryProvider;
import org.verapdf.pdfa.Foundries;
import org.verapdf.pdfa.flavours.PDFAFlavour;

/** Prints "compliant" for a valid PDF/A-3b file, and else the rules that it breaks. */
public class Validate {
    public static void main(String[] paths) throws Exception {
        VeraGreenfieldFoundryProvider.initialise();
        var foundry = Foundries.defaultInstance();
        for (String path : paths) {
            var parser = foundry.createParser(new FileInputStream(path), PDFAFlavour.PDFA_3_B);
            var result = foundry.createValidator(PDFAFlavour.PDFA_3_B, false).validate(parser);
            System.out.println(result.isCompliant() ? "compliant" : result.getTestAssertions());
        }
    }
}
