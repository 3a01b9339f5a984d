// One file, so that every test shares one browser and one bundle.
import './lens';
import './streaming';
import './inspector';
import './chat';
import './strategy';
import './compare';
import './causes';
import './experts';
import './looks';
import './report';
import './fit';
